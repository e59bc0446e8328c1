import { OffshootError } from '../../api/error.ts'
import type { ImportOptions, ImportProgress, ImportResult, LeftOut } from '../../api/exchange.ts'
import type { Turn } from '../../git/storage/storage.ts'
import { Pace } from '../../primitives/pace.ts'
import { oneLine } from '../../primitives/printable.ts'
import type { Caller } from '../core/store.ts'
import { commitSession } from '../session/run.ts'
import type { Session } from '../session/session.ts'
import { type Filled, previewOf } from './preview.ts'

const REPORT_MS = 50

/** Ends a dry run's session, which is rolled back as after any failure. */
class DryRunEnd extends Error {
  readonly result: ImportResult

  constructor(result: ImportResult) {
    super('The dry run is over.')
    this.result = result
  }
}

/** One import under way: its file, its progress and its commit. */
export class Job {
  readonly caller: Caller
  readonly file: Blob
  readonly options: ImportOptions
  /** Each reader adds what it passes over. */
  readonly leftOut: LeftOut[] = []
  readonly #pace = new Pace()
  #turn: Turn | undefined
  #reported: { phase?: string; at: number } = { at: 0 }

  constructor(caller: Caller, file: Blob, options: ImportOptions) {
    this.caller = caller
    this.file = file
    this.options = options
  }

  /** Whether a tight loop should call `advance` now. */
  get due(): boolean {
    return this.#pace.due
  }

  report(progress: ImportProgress): void {
    const { phase, loaded, total } = progress
    const now = performance.now()
    if (phase === this.#reported.phase && loaded !== total && now - this.#reported.at < REPORT_MS) return
    this.#reported = { phase, at: now }
    this.options.onProgress?.(progress)
  }

  /** Reports progress, shows life to other writers, and rejects if the import was cancelled. */
  async advance(phase: ImportProgress['phase'], loaded: number, total = this.file.size): Promise<void> {
    this.report({ phase, loaded, total })
    this.#turn?.extend()
    await this.#pace.breathe()
    const { signal } = this.options
    if (signal?.aborted) {
      throw new OffshootError(
        'ABORTED',
        'The import was cancelled. Nothing was imported.',
        {},
        { cause: signal.reason },
      )
    }
    if (this.caller.store.closing.aborted) {
      throw new OffshootError('CLOSED', 'The database was closed during the import. Nothing was imported.')
    }
  }

  /** Makes one commit of `work`, which says what each table got. It runs again if another tab writes first. */
  async commit(work: (session: Session) => Promise<Map<string, Filled>>): Promise<ImportResult> {
    try {
      return await this.#commit(work)
    } catch (error) {
      if (error instanceof DryRunEnd) return error.result
      throw error
    }
  }

  /** The result of an import that filled these tables. */
  result(commit: string | null, filled: ReadonlyMap<string, Filled> = new Map()): ImportResult {
    const tables = Object.fromEntries(Array.from(filled, ([name, { count }]) => [name, count]))
    return { commit, tables, ...(this.leftOut.length > 0 && { leftOut: this.leftOut }) }
  }

  async #commit(work: (session: Session) => Promise<Map<string, Filled>>): Promise<ImportResult> {
    const { caller, options } = this
    const message = options.message ?? this.#message()
    const foundByScan = this.leftOut.length
    const { value, commit } = await caller.store.queue.write((batch) => {
      this.#turn = batch.turn
      const run = async (session: Session) => {
        const began = performance.now()
        this.leftOut.length = foundByScan
        const filled = await work(session)
        if (options.dryRun) {
          const preview = previewOf(session, filled)
          session.finish()
          throw new DryRunEnd({ ...this.result(null, filled), preview })
        }
        await this.advance('saving', 0, 1)
        // Saving keeps the thread busy, for a time in proportion to the inserts.
        batch.turn.extend(3 * (performance.now() - began))
        return filled
      }
      return commitSession(caller, batch, run, { message, author: options.author })
    })
    this.report({ phase: 'saving', loaded: 1, total: 1 })
    return this.result(commit, value)
  }

  /** Messages are not encrypted, so a tenant with a key keeps the file's name out of them. */
  #message(): string {
    const { name } = this.options
    return name && this.caller.scope.key === undefined ? `Import ${oneLine(name)}` : 'Import a file'
  }
}
