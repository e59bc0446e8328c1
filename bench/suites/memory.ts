import { closeSync, openSync, statSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Profile } from '../../test/support/profile.ts'
import { memoryOf } from '../lab.ts'
import { taskOf } from '../page/tasks.js'
import { show } from '../report.ts'

/** Scales both suites down, to try them out. */
const SHARE = Number(process.env.OFFSHOOT_SHARE ?? 1)

async function inNewBrowser(lab, work) {
  const profile = new Profile(lab.site.url)
  try {
    await profile.reopen()
    await work(profile)
  } finally {
    await profile.dispose()
  }
}

function writeCsv(path, bytes) {
  const file = openSync(path, 'w')
  let rows = 0
  for (let size = writeSync(file, 'id,owner,title,done,n\n'); size < bytes; rows += 1000) {
    const tasks = Array.from({ length: 1000 }, (_, i) => taskOf(rows + i))
    size += writeSync(file, tasks.map((t) => `${t.id},${t.owner},"${t.title}",${t.done},${t.n}\n`).join(''))
  }
  closeSync(file)
  return rows
}

/** The import of a file that the user picked, so that the page itself holds none of it. */
export const csv = (lab, report) =>
  inNewBrowser(lab, async (profile) => {
    const { page } = profile
    const path = join(profile.folder, 'tasks.csv')
    const rows = writeCsv(path, 100e6 * SHARE)
    await page.evaluate(async () => {
      document.body.innerHTML = '<input type="file">'
      await bench.open('offshoot', 'csv')
    })
    await page.setInputFiles('input', path)
    const before = await memoryOf(profile)
    const { ms, count } = await page.evaluate(async () => {
      const { db } = bench.stores.csv
      const ms = await bench.time(() => db.import(document.querySelector('input').files[0]))
      return { ms, count: (await db.query('SELECT count(*) AS n FROM tasks'))[0].n }
    })
    if (count !== rows) throw new Error(`${count} of ${rows} rows were imported.`)
    const work = `Peak memory that a CSV import adds (${rows.toLocaleString('en')} rows, ${show(ms / 1000, 's')})`
    const { peak } = await memoryOf(profile)
    report.ratio(work, peak - before.now, ['the file', statSync(path).size / 2 ** 20], 3, 'MB')
  })

/** A tenant whose SQLite file is 1 GB, opened in a new browser, read by index and written to. */
export const gigabyte = (lab, report) =>
  inNewBrowser(lab, async (profile) => {
    const rows = 260_000 * SHARE
    const bytes = await profile.page.evaluate(async (rows) => {
      const { db } = await bench.open('offshoot', 'large')
      await db.exec('CREATE TABLE notes (id INTEGER PRIMARY KEY, tag, body); CREATE INDEX tags ON notes (tag)')
      for (let from = 0; from < rows; from += 5000) {
        await db.exec(
          `WITH RECURSIVE n(i) AS (SELECT ?1 UNION ALL SELECT i + 1 FROM n WHERE i < ?1 + 4999)
           INSERT INTO notes SELECT i, 'tag ' || (i / 4), replace(hex(zeroblob(120)), '00', hex(randomblob(16))) FROM n`,
          [from],
        )
      }
      const [{ size }] = await db.query(
        'SELECT page_count * page_size AS size FROM pragma_page_count, pragma_page_size',
      )
      await db.close()
      return size
    }, rows)
    const page = await profile.reopen()
    const { opening, each } = await page.evaluate(async (rows) => {
      const tagged = async (id) => {
        const found = await bench.stores.large.db.query('SELECT * FROM notes WHERE tag = ?', [`tag ${id >> 2}`])
        if (found.length !== 4) throw new Error('The index gave a wrong result.')
      }
      const opening = await bench.time(() => bench.open('offshoot', 'large').then(() => tagged(0)))
      const each = await bench.each(1000, async () => {
        const id = bench.change(rows)[0] - 1
        await tagged(id)
        await bench.stores.large.db.update('notes', id, { body: `Note ${id}` })
      })
      return { opening, each }
    }, rows)
    // Long enough for the upkeep that waits for a pause.
    await sleep(20_000 * SHARE)
    const work = `Peak memory of a tab on ${show(bytes / 1e6, 'MB')} (opens in ${show(opening)}; a query and an update take ${show(each)})`
    report.amount(work, (await memoryOf(profile)).peak, 400, 'MB')
  })
