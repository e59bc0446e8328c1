import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { open } from '../../src/client/index.ts'
import { open as openInNode } from '../../src/node/index.ts'
import { built, folder, launch } from '../cli/command.ts'

const migrations = [{ id: '001', sql: 'CREATE TABLE t (v)' }]

test('in Node, both entry points open a new store in memory, and write no file', async () => {
  const name = join(folder(), 'store')
  for (const opener of [open, open, openInNode]) {
    const db = await opener(name, { memory: true, migrations })
    await db.insert('t', { v: 1 })
    expect(await db.find('t')).toEqual([{ v: 1 }])
    await db.close()
  }
  expect(existsSync(name)).toBe(false)
})

test('bytes, dates and objects from another realm, such as that of jsdom, are taken as they are meant', async () => {
  const rows = runInNewContext(
    '[{ v: Uint8Array.of(1) }, { v: new ArrayBuffer(1) }, { v: new Date(0) }, { v: { a: [1] } }]',
  )
  for (const memory of [true, false]) {
    const db = await openInNode(folder(), { memory, migrations })
    const stored = (await db.insert('t', rows)).map(({ v }) => v)
    expect(stored).toEqual([Uint8Array.of(1), Uint8Array.of(0), '1970-01-01T00:00:00.000Z', '{"a":[1]}'])
    await db.close()
  }
})

test('an app may start sql.js for itself first', async () => {
  const script = `await (await import('sql.js')).default()
    const db = await (await import(${JSON.stringify(join(built, 'node.js'))})).open('x', { memory: true })
    console.log(await db.raw('SELECT 1').then(({ rows }) => rows.join()))`
  const run = launch(process.execPath, ['--input-type=module', '-e', script], { cwd: built })
  expect(await run.ended).toEqual({ stdout: '1\n', stderr: '', status: 0 })
})
