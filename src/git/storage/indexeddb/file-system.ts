import LightningFS from '@isomorphic-git/lightning-fs'
import { Dexie } from 'dexie'
import { sameBytes, toBytes, toText } from '../../../primitives/bytes.ts'
import type { GitFolder } from '../remotes.ts'
import type { StoreDatabase } from './database.ts'
import { contentOf, type FileEntry, toStoredFile } from './files.ts'
import { readFile } from './read-file.ts'

const GITDIR = '/repository'

const missing = (path: string) => Object.assign(new Error(`ENOENT: ${path}`), { code: 'ENOENT' })
const keyOf = (path: string) => path.slice(GITDIR.length + 1)

/**
 * A lightning-fs backend that finds files by their path, so that tabs share no directory tree that could go stale.
 * Folders exist through their files. Writes are held back until `commit`, which stores them together.
 */
class DexieBackend {
  readonly #database: StoreDatabase
  readonly #seen = new Map<string, Uint8Array | undefined>()
  readonly #drafts = new Map<string, Uint8Array>()

  constructor(database: StoreDatabase) {
    this.#database = database
  }

  async readFile(path: string, { encoding }: { encoding?: string }): Promise<Uint8Array | string> {
    const key = keyOf(path)
    const bytes = this.#drafts.get(key) ?? this.#seen.get(key) ?? (await readFile(this.#database, key))
    if (!key.startsWith('objects/') && !this.#seen.has(key)) this.#seen.set(key, bytes)
    if (!bytes) throw missing(path)
    return encoding === 'utf8' ? toText(bytes) : bytes
  }

  async writeFile(path: string, data: Uint8Array | string): Promise<void> {
    this.#drafts.set(keyOf(path), typeof data === 'string' ? toBytes(data) : data)
  }

  async readdir(path: string): Promise<string[]> {
    const prefix = path === GITDIR ? '' : `${keyOf(path)}/`
    const keys = await this.#run((db) => db.table('files').where(':id').startsWith(prefix).primaryKeys())
    if (keys.length === 0) throw missing(path)
    return [...new Set(keys.map((key) => String(key).slice(prefix.length).replace(/\/.*/, '')))]
  }

  async stat(path: string) {
    const entry: FileEntry | undefined = await this.#run((db) => db.table('files').get(keyOf(path)))
    if (!entry) await this.readdir(path)
    return { type: entry ? 'file' : 'dir', mode: entry ? 0o644 : 0o755, size: entry?.size ?? 0, ino: 0, mtimeMs: 0 }
  }

  lstat(path: string) {
    return this.stat(path)
  }

  saveSuperblock(): void {}

  /** False, with nothing stored, if another tab changed one of the files since it was read. */
  commit(): Promise<boolean> {
    return this.#run((db) =>
      db.transaction('rw', ['files'], async (tx) => {
        for (const key of this.#drafts.keys()) {
          const entry: FileEntry | undefined = await tx.table('files').get(key)
          const seen = this.#seen.get(key)
          if (entry && !(seen && sameBytes(seen, contentOf(key, entry)))) return false
        }
        for (const [key, bytes] of this.#drafts) await tx.table('files').put(toStoredFile(key, bytes).entry, key)
        return true
      }),
    )
  }

  /** On a connection of its own, so that opening a store does not have to load Dexie. */
  #run<T>(work: (db: Dexie) => Promise<T>): Promise<T> {
    return this.#database.run(async ({ name }) => {
      const db = new Dexie(name, { cache: 'disabled', chromeTransactionDurability: this.#database.durability })
      try {
        return await work(await db.open())
      } finally {
        db.close()
      }
    })
  }
}

/** The repository as of its last checkpoint, for isomorphic-git. Only files outside `objects/` may be written. */
export function mountRepository(database: StoreDatabase): GitFolder & { commit(): Promise<boolean> } {
  const backend = new DexieBackend(database)
  // The typings lack the `backend` option.
  const fs = new LightningFS('offshoot', { backend, defer: true } as LightningFS.Options)
  return { fs, gitdir: GITDIR, commit: () => backend.commit() }
}
