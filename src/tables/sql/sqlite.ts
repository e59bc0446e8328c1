import initSqlJs from 'sql.js'
import { messageOf, OffshootError } from '../../api/error.ts'
import { SqlDatabase } from './database.ts'
import { Heap, type Native } from './native.ts'
import { type DatabaseFile, Vfs } from './vfs.ts'

export interface Sqlite {
  /** A new database in memory: empty, or a copy of `image`. */
  open(image?: Uint8Array): SqlDatabase
  /** The database in `file`. It cannot be exported or attached. */
  openFile(file: DatabaseFile): SqlDatabase
}

let loaded: Promise<Sqlite> | undefined

/** Starts SQLite, once per thread. A failed download is tried again by the next call. */
export async function loadSqlite(wasm: () => Promise<WebAssembly.Module>): Promise<Sqlite> {
  try {
    // sql.js would remember a failure for ever, so it starts only once the module is at hand.
    const module = loaded ? undefined : await wasm()
    loaded ??= start(module as WebAssembly.Module)
    return await loaded
  } catch (error) {
    if (error instanceof OffshootError) throw error
    const message = `SQLite's wasm could not be loaded (${messageOf(error)}). Check the network, or set wasmUrl.`
    throw new OffshootError('NETWORK', message, {}, { cause: error })
  }
}

function start(module: WebAssembly.Module): Promise<Sqlite> {
  return new Promise((resolve, reject) => {
    let memory: WebAssembly.Memory
    const instantiateWasm = (imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void) => {
      WebAssembly.instantiate(module, imports)
        .then((instance) => {
          memory = Object.values(instance.exports).find((item) => item instanceof WebAssembly.Memory) as typeof memory
          done(instance)
        })
        .catch(reject)
      return {}
    }
    // The old extension functions shadow some of SQLite's own, with other results.
    const config = { instantiateWasm, useOldExtensionFunctions: false }
    initSqlJs(config).then((sqlJs) => {
      const heap = new Heap(sqlJs as unknown as Native, memory)
      const first = new sqlJs.Database()
      const vfs = new Vfs(heap, (first as unknown as { db: number }).db)
      first.close()
      resolve({
        open: (image) => new SqlDatabase(new sqlJs.Database(image), heap),
        // On closing, sql.js deletes the file that it takes for the database, so it is given an empty one.
        openFile: (file) =>
          new SqlDatabase(
            vfs.using(file, () => new sqlJs.Database(new Uint8Array())),
            heap,
          ),
      })
    }, reject)
  })
}
