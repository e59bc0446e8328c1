import { OffshootError } from '../../api/error.ts'
import type { NewObject, ObjectSource, Oid } from '../formats/object.ts'
import type { IndexedPack } from '../formats/pack-format.ts'
import type { PackIndex } from '../formats/pack-index.ts'

/** `from` is what the ref must still be; null stands for a ref that does not exist. */
export interface RefUpdate {
  readonly name: string
  readonly from: Oid | null
  readonly to: Oid | null
}

/** Objects that have left memory, but are no part of the repository until a write names them. */
export interface StagedPack extends ObjectSource {
  readonly index: PackIndex
}

export interface WriteSet {
  /** An object's `base` is stored already, or stands earlier in this list. */
  readonly objects?: readonly NewObject[]
  readonly packs?: readonly IndexedPack[]
  /** Packs of blobs that were staged in this turn. If one is gone, the write gets `StaleRefError`. */
  readonly staged?: readonly StagedPack[]
  readonly refs?: readonly RefUpdate[]
  /** Commits whose parents are now missing, and commits whose parents have arrived. */
  readonly shallow?: { readonly add: readonly Oid[]; readonly remove: readonly Oid[] }
}

/** Another writer moved a ref first. Nothing was stored. */
export class StaleRefError extends OffshootError {
  constructor(ref: string) {
    super('CONFLICT', `Another writer moved ${ref} first, so nothing was written. Try again.`, { ref })
  }
}

export interface LocalChange<Value = Uint8Array> {
  readonly key: string
  /** Null deletes the key. */
  readonly value: Value | null
  /** If given, what the key must hold now; null stands for a missing key. */
  readonly expected?: Uint8Array | null
}

/** What stays on this device and outside git. Every tab sees the same. */
export interface LocalStore<Value = Uint8Array> {
  /** Reads all the keys at one moment. */
  get(keys: readonly string[]): Promise<(Value | undefined)[]>
  /** The keys that begin with `prefix`, sorted. */
  keys(prefix: string): Promise<string[]>
  /** Makes all the changes, or none and returns false if one's `expected` does not hold. */
  write(changes: readonly LocalChange<Value>[]): Promise<boolean>
}

/** Like a `LocalStore`, for SQLite's pages: large values, any of which may be lost at no cost but time. */
export interface ImageStore extends LocalStore<Uint8Array | Blob> {
  /** Whether it takes blobs. It gives one back unread and unchecked, and may yet refuse them with `UNSUPPORTED`. */
  readonly blobs?: boolean
}

export interface StoredRemote {
  readonly name: string
  readonly url: string
  readonly corsProxy?: string
  readonly audit: boolean
  readonly followPrunes?: false
}

/** The remotes in the repository's git config. */
export interface RemoteConfig {
  list(): Promise<StoredRemote[]>
  set(remote: StoredRemote): Promise<void>
  remove(name: string): Promise<void>
}

export interface Turn {
  /** Tells waiting writers that this one is alive, and needs about `ms` more. */
  extend(ms?: number): void
  /** Puts blobs aside until the turn ends, so that a huge write need not hold them. Undefined if it cannot now. */
  stage?(blobs: readonly NewObject[]): Promise<StagedPack | undefined>
}

export interface StorageStats {
  readonly objects: number
  readonly packs: number
  /** Bytes of the repository, without `local` and `images`. */
  readonly bytes: number
  readonly imageBytes: number
}

/**
 * One git repository, which other tabs or processes may be using as well. Its methods may be called concurrently,
 * and reject with `QUOTA`, `STORAGE`, `CORRUPT`, `FORMAT` or `CLOSED`.
 */
export interface Storage extends ObjectSource {
  /** Refs by full name, as of the last `refresh` or `write`. A map that was handed out never changes. */
  readonly refs: ReadonlyMap<string, Oid>
  /** Commits whose parents were not fetched. */
  readonly shallow: ReadonlySet<Oid>
  /** True when another writer may have stored something since the last `refresh`. It costs no I/O. */
  readonly stale: boolean
  readonly local: LocalStore
  readonly images: ImageStore
  readonly remotes: RemoteConfig

  /** Catches up with other writers. */
  refresh(): Promise<void>
  has(oid: Oid): Promise<boolean>
  /** The ids that begin with `prefix`, which has at least 4 hex digits. */
  expand(prefix: string): Promise<Oid[]>
  /**
   * Stores the whole batch or none of it; once this resolves, a crash cannot lose it. If a ref is not at its `from`,
   * it rejects with `StaleRefError`, and `refs` is then current. Moves of other refs are no obstacle.
   */
  write(batch: WriteSet): Promise<void>
  /**
   * Runs `work` in this writer's turn, with `refs` current. Turns only spare writers from redoing their work: one
   * that shows no life for a few seconds loses its turn, and safety rests on `write` alone.
   */
  exclusive<T>(work: (turn: Turn) => Promise<T>): Promise<T>
  /** Calls `listener` soon after another writer stores something. */
  onChange(listener: () => void): () => void
  /** The commit-graph file, if one was written. It need not cover every commit. */
  commitGraph(): Promise<Uint8Array | undefined>
  /**
   * Repacks with deltas, writes the commit-graph and drops what no ref reaches, safely beside other writers. A later
   * write that points to a dropped object gets `CONFLICT`. In a directory, dropping is left to `git gc`.
   */
  compact(): Promise<void>
  /** Reads every stored object afresh, and describes each that does not match its id. */
  check(): Promise<string[]>
  stats(): Promise<StorageStats>
  close(): Promise<void>
}
