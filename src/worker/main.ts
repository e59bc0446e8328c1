import type { Calls, Connection } from '../api/connection.ts'
import { messageOf, OffshootError } from '../api/error.ts'
import type { StoreCalls } from '../client/protocol.ts'
import { servePage } from '../client/worker-side.ts'
import { openIndexedDbStorage } from '../git/storage/indexeddb/open.ts'
import { deleteStore, listStores } from '../git/storage/indexeddb/stores.ts'
import { memoryStorage } from '../git/storage/memory/storage.ts'
import { loadSqlite } from '../tables/sql/sqlite.ts'
import { openEngine } from './engine.ts'
import { warnOfOpenOptions } from './features/known-options.ts'

const WASM_TIMEOUT_MS = 300_000

async function compileWasm(url: string): Promise<WebAssembly.Module> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(WASM_TIMEOUT_MS) })
    if (!response.ok) throw new Error(`the server answered ${response.status}`)
    // Browsers only compile while downloading under this very type, which not every host sends.
    if (response.headers.get('content-type') === 'application/wasm') return await WebAssembly.compileStreaming(response)
    return await WebAssembly.compile(await response.arrayBuffer())
  } catch (cause) {
    const advice = "Check the connection, the wasmUrl option and the Content-Security-Policy ('wasm-unsafe-eval')."
    const message = `SQLite could not be loaded from ${url}: ${messageOf(cause).replace(/\.$/, '')}. ${advice}`
    throw new OffshootError('NETWORK', message, { url }, { cause })
  }
}

/** The built worker's chunk loader throws this. It tries again on the next call. */
export function chunkFailure(url: string, cause: unknown): OffshootError {
  const advice = 'Try again when online. To have it offline, let a service worker cache it.'
  const message = `This call needs a part of Offshoot that could not be loaded from ${url}. ${advice}`
  return new OffshootError('NETWORK', message, { url }, { cause })
}

let engine: Connection | undefined

const store: StoreCalls = {
  // If this fails, the page ends the worker, which lets go of the storage.
  async open(name, { memory, durability = 'relaxed', ...options }, wasmUrl, migrationIds) {
    warnOfOpenOptions(options)
    const sqlite = loadSqlite(() => compileWasm(wasmUrl))
    // The engine awaits it, and reports its failure.
    sqlite.catch(() => {})
    const storage = memory ? memoryStorage() : await openIndexedDbStorage(name, { durability })
    const storeId = memory ? `${name}-${Math.random()}` : name
    engine = await openEngine({ storage, sqlite, storeId, migrationIds }, options)
  },
  close: async () => engine?.close(),
  ping: async () => {},
  list: listStores,
  delete: deleteStore,
}

servePage((feature, method, [scope, ...args]) => {
  if (feature === 'store') return Reflect.apply(store[method as keyof StoreCalls], store, args)
  if (!engine) throw new OffshootError('CLOSED', 'No store is open in this worker.')
  return engine.call(scope, feature as keyof Calls, method as never, args)
})
