import { base64 } from '@scure/base'
import { OffshootError } from '../api/error.ts'
import type { Commit } from '../git/formats/commit.ts'
import { EMPTY_TREE, type GitObject, hashObject, isOid, type Oid } from '../git/formats/object.ts'
import { Tree, type TreeEntry } from '../git/formats/tree.ts'
import type { Objects } from '../git/repo/objects.ts'
import { MB } from '../primitives/limits.ts'
import { Lru } from '../primitives/lru.ts'
import type { Api } from './api.ts'
import { type ApiCommit, toCommit } from './commits.ts'

const CACHE_BYTES = 24 * MB
/** A record takes about 15. Only large edits by hand take more, since they must be read whole. */
const MOST_REQUESTS = 200
/** A longer run of commits with unknown headers is taken for Offshoot's own, whose notes are such a header. */
const MOST_UNTRUSTED = 24

interface ApiTree {
  readonly truncated: boolean
  readonly tree: readonly { readonly path: string; readonly mode: string; readonly sha: Oid }[]
}

/** Git objects through the Git Data API, which has a call for each type. They never change, so they are kept. */
export class GitHubObjects implements Objects {
  readonly #api: Api
  readonly #cache = new Lru<Oid, Uint8Array | Tree | Commit>(CACHE_BYTES)
  #requests = 0
  /** The commits with unknown headers that this piece of work reads as edits by hand. */
  #untrusted: Oid[] = []
  #mostUntrusted = MOST_UNTRUSTED

  constructor(api: Api) {
    this.#api = api
  }

  /** Gives the next piece of work its own allowance of requests. */
  renew(): void {
    this.#requests = 0
    this.#untrusted = []
    this.#mostUntrusted = MOST_UNTRUSTED
  }

  /** Starts the work again with the untrusted commits taken for Offshoot's. False if there were none. */
  trustAll(): boolean {
    for (const oid of this.#untrusted) this.#cache.delete(oid)
    this.#requests = 0
    this.#mostUntrusted = 0
    return this.#untrusted.length > 0
  }

  /** The API cannot be asked for an object of unknown type, so this knows only the files and folders at hand. */
  async read(oid: Oid): Promise<GitObject | undefined> {
    const known = this.#cache.get(oid)
    if (known instanceof Tree) return { type: 'tree', bytes: known.bytes }
    return known instanceof Uint8Array ? { type: 'blob', bytes: known } : undefined
  }

  remember(oid: Oid, { type, bytes }: GitObject): void {
    this.#cache.set(oid, type === 'tree' ? Tree.parse(bytes) : bytes, 200 + bytes.length)
  }

  blob(oid: Oid): Promise<Uint8Array> {
    return this.#load('blobs', oid, ({ content }: { content: string }) => {
      const bytes = base64.decode(content.replace(/\s+/g, ''))
      if (hashObject('blob', bytes) === oid) return bytes
      throw new OffshootError('CORRUPT', `GitHub sent other content for the file ${oid}. Try again.`, { oid })
    })
  }

  async tree(oid: Oid | undefined): Promise<Tree> {
    if (oid === undefined || oid === EMPTY_TREE) return Tree.empty
    return this.#load('trees', oid, ({ truncated, tree }: ApiTree) => {
      if (truncated) {
        const message =
          "A folder is too large for GitHub's API, which truncated its list. Clone the repository instead."
        throw new OffshootError('LIMIT', message, { oid })
      }
      const entries = tree.map(
        ({ path, mode, sha }): TreeEntry => ({ name: path, mode: mode.replace(/^0/, ''), oid: sha }),
      )
      return Tree.empty.with(new Map(entries.map((entry) => [entry.name, entry])))
    })
  }

  commit(oid: Oid): Promise<Commit> {
    const trust = () => this.#untrusted.push(oid) > this.#mostUntrusted
    return this.#load('commits', oid, (answer: ApiCommit) => toCommit(answer, trust))
  }

  async #load<A, T extends Uint8Array | Tree | Commit>(kind: string, oid: Oid, parse: (answer: A) => T): Promise<T> {
    const known = this.#cache.get(oid)
    if (known) return known as T
    if (!isOid(oid)) throw new OffshootError('CORRUPT', 'GitHub named an object by something other than a SHA-1 id.')
    if (++this.#requests > MOST_REQUESTS) {
      const cause = "Too much was edited by hand to read it through GitHub's API"
      throw new OffshootError('LIMIT', `${cause}. Clone the repository; a write there tidies it.`, {
        requests: MOST_REQUESTS,
      })
    }
    const object = parse(await this.#api.request<A>('GET', `/git/${kind}/${oid}`))
    const size = object instanceof Uint8Array ? object.length : object instanceof Tree ? object.bytes.length * 3 : 800
    this.#cache.set(oid, object, 200 + size)
    return object
  }
}
