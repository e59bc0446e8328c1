import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../scripts/root.js'
import { folder, launch, PEOPLE, repository } from './command.ts'

const APP = `import type { Database } from '${join(root, 'src/api/database.ts')}'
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
`

test('generated types compile, and reject a wrong column, type or table', async () => {
  const { offshoot } = await repository(`${PEOPLE}
    CREATE TABLE "odd ""*/ name" ("a\nb" BLOB NOT NULL, at DATETIME, done BOOLEAN, anything);
    CREATE VIEW names AS SELECT name FROM people;`)
  const app = folder()
  await offshoot('codegen', '--out', join(app, 'schema.ts'))
  writeFileSync(join(app, 'app.ts'), APP)
  const config = { extends: join(root, 'tsconfig.json'), compilerOptions: { types: [] }, include: ['*.ts'] }
  writeFileSync(join(app, 'tsconfig.json'), JSON.stringify(config))
  const { stdout } = await launch(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')], { cwd: app }).ended
  const faults = [...stdout.matchAll(/^(\S+)\((\d+),\d+\): error/gm)].map(([, file, line]) => `${file}:${line}`)
  expect(faults, stdout).toEqual(
    APP.split('\n').flatMap((line, i) => (line.endsWith('// wrong') ? `app.ts:${i + 1}` : [])),
  )
  expect(await offshoot('codegen', '--name', 'Notes', '--bigint')).toMatch(
    /type Notes = .*born: number \| bigint \| null/s,
  )
})
