import { hasCode, OffshootError, reworded } from '../api/error.ts'
import type { Oid } from '../git/formats/object.ts'
import { type Api, hasStatus, refPath } from './api.ts'

const MOST_SENDS = 3

/** A branch, which moves, or else a snapshot or commit, which does not. */
export class Ref {
  readonly name: string
  readonly #api: Api
  #fixed: Oid | undefined

  private constructor(api: Api, name: string) {
    this.name = name
    this.#api = api
  }

  /** The repository is asked for first, since GitHub says 404 both for a private one and for a missing branch. */
  static async find(api: Api, name: string | undefined): Promise<Ref> {
    const { default_branch: main } = await api.request<{ default_branch: string }>('GET', '')
    const ref = new Ref(api, name ?? main)
    try {
      await ref.head()
    } catch (error) {
      if (!hasStatus(error, 404)) throw error
      const commit = await api.request<{ sha: Oid }>('GET', `/commits/${refPath(ref.name)}`).catch((cause) => {
        throw hasStatus(cause, 404, 422) ? error : cause
      })
      ref.#fixed = commit.sha
    }
    return ref
  }

  async head(): Promise<Oid> {
    const api = this.#api
    try {
      return (
        this.#fixed ??
        (await api.request<{ object: { sha: Oid } }>('GET', `/git/ref/heads/${refPath(this.name)}`)).object.sha
      )
    } catch (error) {
      if (!hasStatus(error, 404, 409)) throw error
      const cause = hasStatus(error, 409)
        ? 'is empty. Sync a store to it first'
        : `has no branch, snapshot or commit "${this.name}"`
      throw new OffshootError('NOT_FOUND', `${api.name} ${cause}.`, error.details)
    }
  }

  checkWritable(): void {
    if (!this.#fixed) return
    throw new OffshootError('READ_ONLY', `"${this.name}" is not a branch. To write, open ${this.#api.name}@BRANCH.`)
  }

  /** Moves the branch from `parent` to its child `commit`. False if another writer moved it first. */
  async advance(parent: Oid, commit: Oid): Promise<boolean> {
    const api = this.#api
    // Once an answer is lost, the branch may have moved. Sending the same move again cannot make it twice.
    let unsure = false
    for (let sends = 1; ; sends++) {
      try {
        if (await this.#move(parent, commit)) return true
        if (!unsure) return false
        const path = `/compare/${commit}...${await this.head()}?per_page=1`
        return /^(ahead|identical)$/.test((await api.request<{ status: string }>('GET', path)).status)
      } catch (error) {
        unsure ||= hasCode(error, 'NETWORK')
        if (!unsure || !(error instanceof OffshootError)) throw error
        if (sends < MOST_SENDS && hasCode(error, 'NETWORK')) continue
        const message = `${error.message} The write may have been made: look for the commit ${commit} before you repeat it.`
        throw reworded(error, message, { commit })
      }
    }
  }

  /** Without `force`, GitHub moves a branch only forward. */
  async #move(parent: Oid, commit: Oid): Promise<boolean> {
    try {
      await this.#api.request('PATCH', `/git/refs/heads/${refPath(this.name)}`, { sha: commit, force: false })
      return true
    } catch (error) {
      if (!hasStatus(error, 409, 422)) throw error
      if (/fast.forward/i.test(error.message) || (await this.head()) !== parent) return false
      throw error
    }
  }
}
