import type { Scope } from '../../api/connection.ts'
import type { Author } from '../../api/sql.ts'
import type { Auth } from '../../api/sync.ts'
import type { History } from '../../git/repo/history/history.ts'
import type { ObjectCache } from '../../git/repo/objects.ts'
import type { Storage } from '../../git/storage/storage.ts'
import type { Keyring } from '../../tables/crypto/keyring.ts'
import type { Images } from '../../tables/replica/images.ts'
import type { Pool } from '../../tables/replica/pool.ts'
import type { Sqlite } from '../../tables/sql/sqlite.ts'
import type { Timings } from '../../tables/sql/timings.ts'
import type { States } from '../../tables/state/states.ts'
import type { Queue } from './queue.ts'
import type { RefMoves } from './ref-moves.ts'

/** What the engine is handed, so that the same code runs in a worker, in memory and on a directory. */
export interface Environment {
  readonly storage: Storage
  readonly sqlite: Sqlite
  /** Names this store's Web Locks and channels. */
  readonly storeId: string
  /** The branch that may be used before it has a commit. The default is `main`. */
  readonly defaultBranch?: string
  /** For a worker that takes over from another: the ids of the migrations that that one was given. */
  readonly migrationIds?: readonly string[] | undefined
  readonly fetch?: typeof fetch
  readonly now?: () => number
}

/** The parts that every feature shares. It has no behaviour of its own. */
export interface Store extends Required<Omit<Environment, 'migrationIds'>> {
  readonly objects: ObjectCache
  readonly history: History
  readonly states: States
  readonly keyring: Keyring
  readonly images: Images
  readonly pool: Pool
  readonly queue: Queue
  readonly moves: RefMoves
  readonly timings: Timings
  /** Credentials, by `authKey`. */
  readonly auth: Map<string, Auth>
  /** PRAGMAs that the user has set, which each database gets. */
  readonly settings: Map<string, string>
  /** The ids of the migrations that the app has named, if it was opened with a list of them. */
  readonly knownMigrations: Set<string> | undefined
  /** Aborts when the store closes. */
  readonly closing: AbortSignal
  author(): Promise<Author>
}

/** Who is calling: a handle of a store. */
export interface Caller {
  readonly store: Store
  readonly scope: Scope
}

/** A feature's public calls as the engine serves them: each with its caller in front. */
export type Served<T> = {
  readonly [M in keyof T]: T[M] extends (...args: infer A) => infer R ? (caller: Caller, ...args: A) => R : never
}

/** Gives a feature state of its own in each store, made on first use. */
export function perStore<T>(make: (store: Store) => T): (store: Store) => T {
  const made = new WeakMap<Store, T>()
  return (store) => {
    if (!made.has(store)) made.set(store, make(store))
    return made.get(store) as T
  }
}

/** Calls back after `ms` without keeping a Node process alive. Returns a function that cancels it. */
export function later(ms: number, callback: () => void): () => void {
  const timer = setTimeout(callback, ms)
  timer.unref?.()
  return () => clearTimeout(timer)
}
