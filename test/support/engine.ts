import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { createDatabase } from '../../src/client/handle.ts'
import { memoryStorage } from '../../src/git/storage/memory/storage.ts'
import { loadSqlite } from '../../src/tables/sql/sqlite.ts'
import { openEngine } from '../../src/worker/engine.ts'

const wasmFile = createRequire(import.meta.url).resolve('sql.js/dist/sql-wasm.wasm')

export const sqlite = () => loadSqlite(async () => WebAssembly.compile(await readFile(wasmFile)))

let opened = 0

/** A real `Database` in this thread. Besides the options of `open()`, it takes `storage`, `fetch` and `now`. */
export async function openMemory({ storage = memoryStorage(), fetch, now, ...options } = {}) {
  const engine = await openEngine({ storage, sqlite: await sqlite(), storeId: `test-${++opened}`, fetch, now }, options)
  return Object.assign(createDatabase(engine), { storage, store: engine.store })
}

/** A storage in memory that can be opened again after a `close()`, as a device's is by the next version of an app. */
export const lastingStorage = () => Object.assign(memoryStorage(), { close: async () => {} })
