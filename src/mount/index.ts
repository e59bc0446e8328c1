import LightningFS from '@isomorphic-git/lightning-fs'
import type { Database } from '../api/database.ts'
import { invalid } from '../api/error.ts'
import type { ApplyResult, RawObject } from '../api/repository.ts'
import { isOid } from '../git/formats/object.ts'
import { HEADS } from '../git/formats/ref-names.ts'
import { loadGit } from '../git/storage/load-git.ts'
import { DIR, GITDIR, StoreBackend } from './backend.ts'
import { reach } from './store-calls.ts'

export type { ApplyResult }

/** Spread it into the options of an isomorphic-git command. */
export interface MountedRepository {
  readonly fs: LightningFS
  /** The working tree, which is empty until `checkout`. */
  readonly dir: string
  readonly gitdir: string
  /** Takes in what was committed here, checked as a hand edit is, and merges it if its branch has moved. */
  apply(): Promise<ApplyResult>
  /** Forgets the working tree, and commits that were not applied. The store stays open. */
  close(): Promise<void>
}

/** The store as a git repository on lightning-fs, with HEAD on the handle's branch. Only `apply` changes the store. */
export async function mount<S>(db: Database<S>): Promise<MountedRepository> {
  const { call, scope } = reach(db, 'mount()')
  const [git, { detachedAt, author }] = await Promise.all([loadGit(), call('state')])
  const backend = new StoreBackend(call, detachedAt ?? `ref: ${HEADS}${scope.branch}`)
  // The typings lack the `backend` option.
  const fs = new LightningFS('offshoot', { backend, defer: true } as LightningFS.Options)
  const place = { fs, dir: DIR, gitdir: GITDIR }
  await git.setConfig({ ...place, path: 'user.name', value: author.name })
  await git.setConfig({ ...place, path: 'user.email', value: author.email })

  async function takeIn(branch: string, tip: string): Promise<ApplyResult> {
    if (!isOid(tip)) throw invalid(`The mounted branch "${branch}" does not name a commit.`)
    const cache = {}
    return call('apply', branch, tip, async (oid) => {
      const { type, object } = await git.readObject({ ...place, cache, oid, format: 'content' })
      return { type, bytes: new Uint8Array(object as Uint8Array) } as RawObject
    })
  }

  async function applyAll(): Promise<ApplyResult> {
    const { head } = backend
    const results: ApplyResult[] = []
    const isCurrent = (branch: string) => Number(HEADS + branch === head)
    for (const [branch, tip] of backend.writtenBranches().sort(([a], [b]) => isCurrent(a) - isCurrent(b))) {
      results.push(await takeIn(branch, tip))
      backend.forgetBranch(branch, tip)
    }
    // What was committed on a detached HEAD belongs to no branch, so it goes to the handle's.
    if (isOid(head) && !(await call('read', head))) results.push(await takeIn(scope.branch, head))
    const commit = results.findLast((result) => result.commit)?.commit ?? null
    return { commit, conflicts: results.flatMap(({ conflicts }) => conflicts) }
  }

  let last: Promise<unknown> = Promise.resolve()
  function inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const result = last.then(work, work)
    last = result
    return result
  }

  return { ...place, apply: () => inTurn(applyAll), close: () => inTurn(() => backend.close()) }
}
