import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { toOffshootError } from '../api/error.ts'
import { loadSqlite, type Sqlite } from '../tables/sql/sqlite.ts'

export const sqliteFromDisk = (): Promise<Sqlite> => loadSqlite(compileWasm)

async function compileWasm(): Promise<WebAssembly.Module> {
  try {
    const file = createRequire(import.meta.url).resolve('sql.js/dist/sql-wasm.wasm')
    return await WebAssembly.compile(await readFile(file))
  } catch (error) {
    throw toOffshootError(error, 'STORAGE')
  }
}
