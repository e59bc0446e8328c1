import type { Commit } from '../git/formats/commit.ts'
import type { Oid } from '../git/formats/object.ts'
import type { Draft } from '../git/repo/draft.ts'
import { History } from '../git/repo/history/history.ts'
import type { Objects } from '../git/repo/objects.ts'
import type { CommitDetails, Edit } from '../tables/state/edit.ts'
import { State } from '../tables/state/state.ts'
import type { MergeHost } from './host.ts'

/** The commits that a merge can read: the stored ones, and those that it has made on its way. */
export class Graph {
  readonly draft: Draft
  readonly #host: MergeHost
  readonly #madeUp = new Map<Oid | undefined, State>()
  readonly #ranges = new Map<string, Promise<Oid[]>>()
  readonly #copies = new Map<Oid | undefined, Oid>()
  readonly #grafts = new Map<Oid, Oid>()
  #ownHistory: History | undefined

  constructor(host: MergeHost, draft: Draft) {
    this.#host = host
    this.draft = draft
  }

  get history(): History {
    return this.#ownHistory ?? this.#host.history
  }

  /** The commits that `tip` has beyond `bases`, children first. */
  since(tip: Oid | undefined, bases: readonly Oid[]): Promise<Oid[]> {
    const key = `${tip} ${bases}`
    const range = this.#ranges.get(key) ?? this.history.range(tip ? [tip] : [], bases)
    this.#ranges.set(key, range)
    return range
  }

  async stateAt(commit: Oid | undefined): Promise<State> {
    const original = this.#copies.get(commit)
    if (original) return new State({ ...(await this.stateAt(original)), commit })
    return this.#madeUp.get(commit) ?? this.#host.states.leniently(commit)
  }

  /** Counts `parent` as a further parent of `commit` from now on. */
  graft(commit: Oid, parent: Oid): void {
    const { draft } = this
    this.#grafts.set(commit, parent)
    this.#ranges.clear()
    const objects: Objects = {
      read: (oid) => draft.read(oid),
      blob: (oid) => draft.blob(oid),
      tree: (oid) => draft.tree(oid),
      commit: async (oid) => {
        const found = await draft.commit(oid)
        return { ...found, parents: found.parents.concat(this.#grafts.get(oid) ?? []) }
      },
    }
    // The commit-graph file knows nothing of it.
    this.#ownHistory = new History({ shallow: this.#host.storage.shallow, commitGraph: async () => undefined }, objects)
  }

  /** Adds a commit that has the tree of the commit `original`. */
  copy(original: Oid, commit: Commit): Oid {
    const oid = this.draft.addCommit(commit)
    this.#copies.set(oid, original)
    this.#ownHistory ??= new History(this.#host.storage, this.draft)
    return oid
  }

  /** Makes a commit that is only in the draft, unless the edit changes nothing. */
  async commit(edit: Edit, details: CommitDetails): Promise<State> {
    const state = await edit.commit(details)
    if (!state) return edit.parent
    this.#madeUp.set(state.commit, state)
    this.#ownHistory ??= new History(this.#host.storage, this.draft)
    return state
  }
}
