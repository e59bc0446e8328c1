import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../scripts/root.js'
import { commandIn, folder, launch, PEOPLE, repository } from './command.ts'

const APP = `import type { Database } from '${join(root, 'src/api/database.ts')}'
import type { Patch, Tables, Where } from 'offshoot'
import type { Schema } from './schema.ts'
declare const db: Database<Schema>
const ada = await db.insert('people', { name: 'Ada', born: 1815 })
export const fine: [number, string, string | null] = [ada.id, ada.name, ada.zip]
export const odd: Uint8Array | undefined = (await db.get('odd "*/ name', 1))?.['a\\nb']
await db.update('odd "*/ name', 1, { at: new Date(), done: true })
await db.find('names', { name: { like: 'A%' } }, { orderBy: 'name desc' })
await db.insert('people', { nmae: 'Ada' }) // wrong
await db.update('people', 1, { born: 'long ago' }) // wrong
await db.find('peeple') // wrong
export const zip: string = ada.zip // wrong
await db.insert('people', [{ name: 'Ada', zip: { a: 1 } }, { name: 'Ida', zip: [1] }], { coalesce: 'a' })
await db.upsert('people', { id: 1, born: 1816 })
await db.insert('people', { born: 1815 }) // wrong
await db.insert('people', [{ name: undefined }]) // wrong
await db.transaction((tx) => tx.insert('people', {})) // wrong
await db.find('people', { name: { startsWith: 'A' } }) // wrong
await db.find('people', { zip: { contains: 'A' } }) // wrong
await db.find('people', { name: { gt: 'A', before: 'B' } }) // wrong
await db.deleteWhere('people', { born: { gte: 1, bigger: 2 } }) // wrong
await db.update('people', 1, { name: () => 'Ada' }) // wrong
await db.find('people', { name: () => true }) // wrong
export const tables: Record<keyof Schema & string, 1> = { people: 1, pets: 1, names: 1, 'odd "*/ name': 1 }

// What compiled before there were these checks: types written by hand, and code that is generic in them.
interface Own { people: { id: number; name: string } }
declare const own: Database<Own>
await own.insert('people', {})
await own.find('people', { name: {} as object })
export function add<S, T extends keyof S & string>(on: Database<S>, table: T, row: Patch<S[T]>, where: Where<S[T]>) {
  return [on.insert(table, row), on.upsert(table, [row]), on.updateWhere(table, where, row), on.find(table, where)]
}
export const put = <S extends Tables>(on: Database<S>, row: Patch<S['x']>) => on.insert<'x'>('x', row)
export const logged = <S,>(on: Database<S>): Database<S>['update'] => (table, key, patch) => {
  const plain: Patch<S[typeof table]> = patch
  return on.update(table, key, plain)
}
await add(db, 'people', {}, {})
export const loose: Database<any> = db
`

async function expectOnlyWrongLinesToFail(app, source) {
  writeFileSync(join(app, 'app.ts'), source)
  const config = { extends: join(root, 'tsconfig.json'), compilerOptions: { types: [] }, include: ['*.ts'] }
  writeFileSync(join(app, 'tsconfig.json'), JSON.stringify(config))
  const { stdout } = await launch(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')], { cwd: app }).ended
  const faults = [...stdout.matchAll(/^(\S+)\((\d+),\d+\): error/gm)].map(([, file, line]) => `${file}:${line}`)
  expect(faults, stdout).toEqual(
    source.split('\n').flatMap((line, i) => (line.endsWith('// wrong') ? `app.ts:${i + 1}` : [])),
  )
}

test('generated types compile, and reject a wrong column, type or table', async () => {
  const { offshoot } = await repository(`${PEOPLE}
    CREATE TABLE "odd ""*/ name" ("a\nb" BLOB NOT NULL, at DATETIME, done BOOLEAN, anything);
    CREATE VIEW names AS SELECT name FROM people;`)
  const app = folder()
  await offshoot('codegen', '--out', join(app, 'schema.ts'))
  await expectOnlyWrongLinesToFail(app, APP)
  expect(await offshoot('codegen', '--name', 'Notes', '--bigint')).toMatch(
    /type Notes = .*born: number \| bigint \| null/s,
  )
})

const KYSELY = `import type { Kysely } from 'kysely'
import type { Schema } from './schema.ts'
declare const db: Kysely<Schema>
export const { id }: { id: string } = await db.insertInto('notes').values({ text: 'a' }).returningAll().executeTakeFirstOrThrow()
db.insertInto('notes').values({ id: 'a' }) // wrong
db.insertInto('notes').values({ text: 'a', size: 1 }) // wrong
`

test('types come from a folder or a module of migrations with no repository, and for Kysely too', {
  tags: 'slow',
}, async () => {
  const app = folder()
  const offshoot = commandIn(app)
  const first = 'CREATE TABLE notes (id TEXT PRIMARY KEY NOT NULL DEFAULT (uuid7()), text TEXT NOT NULL)'
  const second = 'ALTER TABLE notes ADD size INTEGER AS (length(text))'
  mkdirSync(join(app, 'sql'))
  writeFileSync(join(app, 'sql/9_first.sql'), first)
  writeFileSync(join(app, 'sql/10_second.sql'), second)
  const list = JSON.stringify([first, second].map((sql, i) => ({ id: `${i}`, sql })))
  writeFileSync(join(app, 'list.mts'), `export const migrations: { id: string; sql: string }[] = ${list}`)
  expect(await offshoot('codegen', '--migrations', 'list.mts')).toBe(await offshoot('codegen', '--migrations', 'sql'))
  await offshoot.fails('NOT_FOUND', 'codegen', '--migrations', 'nowhere')

  await offshoot('codegen', '--migrations', 'sql', '--kysely', '--out', 'schema.ts')
  symlinkSync(join(root, 'node_modules'), join(app, 'node_modules'))
  await expectOnlyWrongLinesToFail(app, KYSELY)
})
