import type { OffshootError } from '../api/error.ts'
import type { Status, SyncStatus } from '../api/sync.ts'
import type { SyncHost } from './host.ts'

/** A rule or a limit can be changed, so even the same push is tried again in the end. */
const SAME_PUSH_MS = 15 * 60_000
/** A later write may be the correction that a hook wants. */
const CORRECTED_MS = 30_000

interface Refusal {
  readonly error: OffshootError
  /** The commit that the branch cannot be pushed with. Undefined if only snapshots were refused. */
  readonly commit: string | undefined
  readonly at: number
  /** How many came just before it. */
  readonly earlier: number
}

/** Remembers a push that the remote refused for what it holds, so that `autoSync` does not keep sending it. */
export class RefusedPush {
  readonly #host: SyncHost
  #last: Refusal | undefined
  #retryAt = 0

  constructor(host: SyncHost) {
    this.#host = host
  }

  /** What to report in place of `idle`. */
  get outcome(): Pick<SyncStatus, 'state' | 'error' | 'retryAt'> | undefined {
    return this.#last && { state: 'error', error: this.#last.error, retryAt: new Date(this.#retryAt) }
  }

  remember(error: OffshootError, { head, ahead }: Status): void {
    const commit = ahead > 0 ? ((error.details.commit as string | undefined) ?? head ?? undefined) : undefined
    this.#last = { error, commit, at: this.#host.now(), earlier: this.#last ? this.#last.earlier + 1 : 0 }
  }

  forget(): void {
    this.#last = undefined
  }

  /** When the branch may next be pushed. */
  async retryAt({ head, ahead }: Status): Promise<number> {
    if (!this.#last) return 0
    const { error, commit, at, earlier } = this.#last
    const { storage, history } = this.#host
    const stands = commit
      ? ahead > 0 && head && (await storage.has(commit)) && (await history.isAncestor(commit, head))
      : ahead === 0
    if (!stands) {
      this.forget()
      return 0
    }
    const mayBeCorrected = error.code === 'REJECTED' && commit && commit !== head
    this.#retryAt = at + Math.min(mayBeCorrected ? CORRECTED_MS * 2 ** earlier : SAME_PUSH_MS, SAME_PUSH_MS)
    return this.#retryAt
  }
}
