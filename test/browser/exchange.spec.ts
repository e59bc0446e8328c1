import ExcelJS from 'exceljs'
import { expect, test } from '../support/browser.ts'
import { openMemory } from '../support/engine.ts'
import { startGitHub, TOKEN } from '../support/github.ts'

test('a File imports with progress, and every format goes out and comes back', async ({ page }) => {
  const result = await page.evaluate(async () => {
    const db = await offshoot.open('source')
    const phases = new Set()
    const bytes = Uint8Array.from('Name;Zip;Price\r\nZo\xeb \x80;00501;1,5\r\n', (letter) => letter.charCodeAt(0))
    await db.import(new File([bytes], 'people.csv'), { onProgress: ({ phase }) => phases.add(phase) })
    const copies = []
    for (const format of ['csv', 'json', 'jsonl', 'yaml', 'sql', 'sqlite', 'bundle']) {
      const copy = await offshoot.open(format)
      await copy.import(new File([await db.export({ format })], `people.${format}`))
      copies.push(await copy.find('people'))
      await copy.close()
    }
    return { copies, phases: [...phases], restored: await (await offshoot.open('bundle')).find('people') }
  })
  const rows = [{ Name: 'Zoë €', Zip: '00501', Price: 1.5 }]
  expect(result).toEqual({ copies: Array(7).fill(rows), phases: ['scanning', 'importing', 'saving'], restored: rows })
})

test('a workbook, a Dexie export and a CouchDB dump import in the worker', async ({ page }) => {
  const book = new ExcelJS.Workbook()
  book.addWorksheet('t').addRows([['day'], [new Date('2024-10-16')]])
  const stores = { tables: [{ name: 't', schema: '++id' }], data: [{ tableName: 't', rows: [{ id: 1 }] }] }
  const files = [
    [...(await book.xlsx.writeBuffer())],
    JSON.stringify({ formatName: 'dexie', formatVersion: 1, data: stores }),
    JSON.stringify({ total_rows: 1, rows: [{ id: 'a', value: { rev: '1-a' }, doc: { _id: 'a', _rev: '1-a' } }] }),
  ]
  const rows = await page.evaluate(async (files) => {
    const db = await offshoot.open('formats')
    const preview = (file) =>
      db.import(Array.isArray(file) ? Uint8Array.from(file) : file, { table: 't', dryRun: true })
    return (await Promise.all(files.map(preview))).map(({ preview }) => preview.t.rows)
  }, files)
  expect(rows).toEqual([[{ day: '2024-10-16' }], [{ id: 1 }], [{ _id: 'a' }]])
})

test('cancelling from the page leaves nothing imported', async ({ page }) => {
  const result = await page.evaluate(async () => {
    const db = await offshoot.open('big')
    const control = new AbortController()
    const onProgress = ({ phase }) => phase === 'importing' && control.abort()
    const options = { table: 't', signal: control.signal, onProgress }
    const code = await db.import(`a,b\n${'1,x\n'.repeat(500_000)}`, options).catch((error) => error.code)
    return { code, tables: await db.schema.tables() }
  })
  expect(result).toEqual({ code: 'ABORTED', tables: [] })
})

test('open() downloads none of the code for import and export', async ({ page, context, site }) => {
  const scripts = []
  context.on('request', (request) => request.url().endsWith('.js') && scripts.push(request.url()))
  const loadsImporter = async () => {
    const sources = await Promise.all(scripts.map(async (url) => (await fetch(new URL(url, site.url))).text()))
    return sources.some((source) => source.includes('Set the option decimal'))
  }
  await page.evaluate(async () => {
    window.db = await offshoot.open('lazy')
    await db.exec('CREATE TABLE t (a)')
  })
  expect(await loadsImporter()).toBe(false)
  await page.evaluate(() => db.import('a\n1\n', { table: 't' }))
  expect(await loadsImporter()).toBe(true)
})

test('a page writes to GitHub across origins, and reads its own writes', { tag: '@slow' }, async ({ page, bundle }) => {
  const github = await startGitHub({ isPrivate: true })
  const device = await openMemory({ remote: github.remote })
  try {
    await device.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, v)')
    await device.sync()
    const options = { apiUrl: github.apiUrl, token: TOKEN, wasmUrl: '/offshoot/sqlite.wasm' }
    const row = await page.evaluate(
      async ([module, options]) => {
        const db = await (await import(module)).open('ada/notes', options)
        await db.insert('t', { v: 'one' })
        await db.update('t', 1, { v: 'two' })
        return db.get('t', 1)
      },
      [await bundle('src/github/index.ts'), options],
    )
    expect(row).toEqual({ id: 1, v: 'two' })
    await device.sync()
    expect(await device.find('t')).toEqual([row])
  } finally {
    await device.close()
    await github.close()
  }
})
