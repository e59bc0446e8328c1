import { hasCode } from '../api/error.ts'
import { HEADS, TAGS } from '../git/formats/ref-names.ts'
import type { Storage } from '../git/storage/storage.ts'
import { toBytes, toText } from '../primitives/bytes.ts'

export const DEFAULT_REMOTE = 'origin'
export const AUDIT_LOG = 'refs/gittuf/reference-state-log'

export const isBranchOrTag = (name: string): boolean => name.startsWith(HEADS) || name.startsWith(TAGS)

/** For a record that sync can do without: rethrows any error but that of a full disk. */
export function unlessFull(error: unknown): void {
  if (!hasCode(error, 'QUOTA')) throw error
}

/** `main` is the remote's branch that the local `main` follows. `removed` is the URL that it had synced with then. */
type Note = 'url' | 'removed' | 'main' | `synced/${string}`

/** What this device remembers of one remote: where its refs were last seen, and a few notes outside git. */
export class Tracking {
  /** Prefixes of local refs. */
  readonly branches: string
  readonly tags: string
  readonly log: string
  readonly #storage: Storage
  readonly #notes: string

  constructor(storage: Storage, remote: string) {
    this.branches = `refs/remotes/${remote}/`
    this.tags = `refs/offshoot/remotes/${remote}/tags/`
    this.log = `refs/offshoot/remotes/${remote}/log`
    this.#storage = storage
    this.#notes = `sync/${remote}/`
  }

  /** The local ref that records the remote's ref `name`. */
  refFor(name: string): string {
    if (name === AUDIT_LOG) return this.log
    return name.startsWith(TAGS) ? this.tags + name.slice(TAGS.length) : this.branches + name.slice(HEADS.length)
  }

  owns(ref: string): boolean {
    return ref.startsWith(this.branches) || ref.startsWith(this.tags) || ref === this.log
  }

  /** The remote's name for a local branch, as of the last contact. */
  async upstream(branch: string): Promise<string> {
    return (branch === 'main' && (await this.note('main'))) || branch
  }

  async note(name: Note): Promise<string | undefined> {
    const [value] = await this.#storage.local.get([this.#notes + name])
    return value && toText(value)
  }

  async setNote(name: Note, text: string): Promise<void> {
    await this.#storage.local.write([{ key: this.#notes + name, value: toBytes(text) }])
  }

  /** The URL of the repository that this device has exchanged commits with under this name. */
  async syncedUrl(): Promise<string | undefined> {
    const hasRefs = [...this.#storage.refs.keys()].some((name) => this.owns(name))
    return (hasRefs && (await this.note('url'))) || this.note('removed')
  }

  /** For a remote that is removed, or whose name now stands for another repository. */
  async forget(): Promise<void> {
    const storage = this.#storage
    await storage.refresh()
    const refs = [...storage.refs].filter(([name]) => this.owns(name)).map(([name, from]) => ({ name, from, to: null }))
    if (refs.length > 0) await storage.write({ refs })
    // The lease that tabs sync under is not about the repository, and one of them may be holding it.
    const notes = (await storage.local.keys(this.#notes)).filter((key) => !key.startsWith(`${this.#notes}rota/`))
    if (notes.length > 0) await storage.local.write(notes.map((key) => ({ key, value: null })))
  }
}
