import type { Scope } from '../api/connection.ts'
import type { OpenOptions } from '../api/database.ts'
import type { Serialized, WireError } from './serialize.ts'

/** What the worker does itself, as the feature `store`. Every other feature is the engine's. */
export interface StoreCalls {
  open(
    name: string,
    options: Omit<OpenOptions, 'workerUrl' | 'wasmUrl'>,
    wasmUrl: string,
    migrationIds?: string[],
  ): Promise<void>
  close(): Promise<void>
  ping(): Promise<void>
  list(): Promise<string[]>
  delete(name: string): Promise<void>
}

/** The first value of a serialized call is its scope, and the rest are its arguments. */
export type CallValues = [scope: Scope, ...args: unknown[]]

/** Stands for a function or a signal, which stays on the page under the request's id and the extra's index. */
export type WireExtra = WireError | 'function' | 'signal' | 'aborted signal'

export type Request = readonly [id: number, feature: string, method: string, serialized: Serialized<WireExtra>]

export type Outcome = readonly [id: number, value: unknown, error?: WireError]

/**
 * Both sides speak through the worker's own port, so every message keeps its order and no channel is made. A lone
 * `Request` and its `Outcome` are posted bare, since comlink's envelope costs more than a read by key does.
 */
export interface WorkerSide {
  /** The outcomes come through `settle`, so that no call waits for a slower one. */
  runAll(requests: readonly Request[]): void
  abort(id: number, index: number): void
  /** The request's signals are no longer needed. */
  release(id: number): void
}

export interface PageSide {
  /** The worker now listens, and holds the Web Lock `lock` for as long as it lives. */
  ready(lock: string | undefined): void
  settle(outcomes: readonly Outcome[]): void
  invoke(id: number, index: number, args: Serialized<WireError>): Promise<Outcome>
  warn(message: string): void
  /** SQLite trapped, so its memory can no longer be trusted. */
  crashed(reason: string): void
}
