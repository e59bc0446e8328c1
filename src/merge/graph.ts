import type { Oid } from '../git/formats/object.ts'
import type { Draft } from '../git/repo/draft.ts'
import { History } from '../git/repo/history/history.ts'
import type { State } from '../tables/state/state.ts'
import type { MergeHost } from './host.ts'

/** The commits that a merge can read: the stored ones, and those made up to stand for several merge bases. */
export class Graph {
  readonly draft: Draft
  readonly #host: MergeHost
  readonly #madeUp = new Map<Oid | undefined, State>()
  #ownHistory: History | undefined

  constructor(host: MergeHost, draft: Draft) {
    this.#host = host
    this.draft = draft
  }

  get history(): History {
    return this.#ownHistory ?? this.#host.history
  }

  async stateAt(commit: Oid): Promise<State> {
    return this.#madeUp.get(commit) ?? this.#host.states.leniently(commit)
  }

  /** Adds a commit that is only in the draft. */
  add(state: State): void {
    this.#madeUp.set(state.commit, state)
    this.#ownHistory ??= new History(this.#host.storage, this.draft)
  }
}
