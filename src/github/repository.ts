import { hasCode, OffshootError } from '../api/error.ts'
import type { Author } from '../api/sql.ts'
import type { Oid } from '../git/formats/object.ts'
import { SUBMODULE } from '../git/formats/tree.ts'
import { Draft } from '../git/repo/draft.ts'
import { History } from '../git/repo/history/history.ts'
import { changedFiles } from '../git/repo/paths.ts'
import { toText } from '../primitives/bytes.ts'
import { MARKER } from '../tables/format/marker.ts'
import type { Sqlite } from '../tables/sql/sqlite.ts'
import type { State } from '../tables/state/state.ts'
import { States } from '../tables/state/states.ts'
import type { Api } from './api.ts'
import { withTrailer } from './commits.ts'
import { GitHubObjects } from './objects.ts'
import { Ref } from './ref.ts'

const MOST_ATTEMPTS = 8

/** Gives the next tree, which is the state's own if nothing changes. It runs again if another writer gets in first. */
type Change<T> = (state: State, draft: Draft) => Promise<{ value: T; tree: Oid | undefined }>

/** One branch, snapshot or commit of a repository on GitHub, as the engine's states. */
export class Repository {
  readonly #api: Api
  readonly #ref: Ref
  readonly #objects: GitHubObjects
  readonly #states: States

  private constructor(api: Api, sqlite: Sqlite, ref: Ref) {
    this.#api = api
    this.#ref = ref
    this.#objects = new GitHubObjects(api)
    const history = new History({ shallow: new Set(), commitGraph: async () => undefined }, this.#objects)
    this.#states = new States(this.#objects, history, sqlite)
  }

  static async open(api: Api, sqlite: Sqlite, ref: string | undefined): Promise<Repository> {
    return new Repository(api, sqlite, await Ref.find(api, ref))
  }

  async read(): Promise<State> {
    const objects = this.#objects
    objects.renew()
    const head = await this.#ref.head()
    if (!(await objects.tree((await objects.commit(head)).tree)).get(MARKER)) {
      const message = `${this.#api.name}@${this.#ref.name} has no ${MARKER}, so it is not a store. Sync one to it first.`
      throw new OffshootError('NOT_FOUND', message)
    }
    return this.#states.at(head).catch((error) => {
      // So much change under an unknown header is an import or a merge.
      if (hasCode(error, 'LIMIT') && error.details.requests && objects.trustAll()) return this.#states.at(head)
      throw error
    })
  }

  async write<T>({ message, author }: { message: string; author: Author | undefined }, change: Change<T>): Promise<T> {
    const api = this.#api
    if (!api.hasToken) {
      throw new OffshootError('AUTH', `Writing to ${api.name} needs a token that may write its contents.`)
    }
    this.#ref.checkWritable()
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      if (attempt > 0) await new Promise((resolve) => setTimeout(resolve, Math.random() * 50 * 2 ** attempt))
      const state = await this.read()
      const parent = state.commit as Oid
      const draft = new Draft(this.#objects)
      draft.adopt(state.tidying?.draft)
      const { value, tree } = await change(state, draft)
      if (!tree || tree === state.tree) return value
      await this.#upload(draft, (await this.#objects.commit(parent)).tree, tree)
      const commit = { message: withTrailer(message, tree), tree, parents: [parent], author }
      const { sha } = await api.request<{ sha: Oid }>('POST', '/git/commits', commit)
      if (await this.#ref.advance(parent, sha)) return value
    }
    throw new OffshootError(
      'CONFLICT',
      `Other writers kept moving "${this.#ref.name}", so nothing was written. Try again.`,
    )
  }

  close(): void {
    this.#states.caster.close()
  }

  /** One request makes all the files and folders. Whatever Offshoot writes here is text. */
  async #upload(draft: Draft, base: Oid, tree: Oid): Promise<void> {
    const { removed, added } = await changedFiles({ objects: draft, tree: base }, { objects: draft, tree })
    const made = new Map(draft.objects.map((object) => [object.oid, object]))
    const kept = new Set(added.map(({ path }) => path))
    const typeOf = (mode: string) => (mode === SUBMODULE ? 'commit' : 'blob')
    const entries = [
      ...added.map(({ path, mode, oid }) => {
        const bytes = made.get(oid)?.bytes
        return { path, mode, type: typeOf(mode), ...(bytes ? { content: toText(bytes) } : { sha: oid }) }
      }),
      ...removed
        .filter(({ path }) => !kept.has(path))
        .map(({ path, mode }) => ({ path, mode, type: typeOf(mode), sha: null })),
    ]
    // With no entries, the tidy tree is the commit's own.
    if (entries.length === 0) return
    const { sha } = await this.#api.request<{ sha: Oid }>('POST', '/git/trees', { base_tree: base, tree: entries })
    if (sha !== tree) {
      const message = 'GitHub made other files than were sent, so nothing was written. Clone the repository instead.'
      throw new OffshootError('CORRUPT', message, { expected: tree, made: sha })
    }
    for (const [oid, object] of made) this.#objects.remember(oid, object)
  }
}
