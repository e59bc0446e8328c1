import type { Oid } from '../git/formats/object.ts'
import type { RefUpdate, WriteSet } from '../git/storage/storage.ts'
import type { SyncHost } from './host.ts'

const INCOMING = 'refs/offshoot/incoming/'
const ABANDONED_AFTER = 24 * 3_600_000

/** Keeps fetched objects under temporary refs, so that compaction spares them while they are being checked. */
export class Quarantine {
  readonly #host: SyncHost
  readonly #prefix: string
  #count = 0

  constructor(host: SyncHost) {
    this.#host = host
    this.#prefix = `${INCOMING}${Math.floor(host.now())}-${Math.random().toString(36).slice(2)}/`
  }

  async hold(batch: WriteSet, tips: readonly Oid[]): Promise<void> {
    const refs = [...new Set(tips)].map((to) => ({ name: this.#prefix + this.#count++, from: null, to }))
    if (refs.length > 0) await this.#host.storage.write({ ...batch, refs })
  }

  /** Moves `refs` and drops the temporary ones in one write, along with any that a tab left behind when it died. */
  async release(refs: readonly RefUpdate[] = []): Promise<void> {
    const { storage } = this.#host
    const isAbandoned = (name: string) =>
      name.startsWith(INCOMING) && Number.parseInt(name.slice(INCOMING.length), 10) < this.#host.now() - ABANDONED_AFTER
    const drops = [...storage.refs]
      .filter(([name]) => name.startsWith(this.#prefix) || isAbandoned(name))
      .map(([name, from]) => ({ name, from, to: null }))
    if (refs.length + drops.length > 0) await storage.write({ refs: [...refs, ...drops] })
  }
}

export async function withQuarantine<T>(host: SyncHost, work: (quarantine: Quarantine) => Promise<T>): Promise<T> {
  const quarantine = new Quarantine(host)
  try {
    return await work(quarantine)
  } finally {
    // Refs that cannot be dropped now are dropped later as abandoned.
    await quarantine.release().catch(() => {})
  }
}
