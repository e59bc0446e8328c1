import fs from 'node:fs'
import { join } from 'node:path'
import { OffshootError } from '../api/error.ts'
import type { RemoteOptions, SyncOptions } from '../api/sync.ts'
import { HEADS } from '../git/formats/ref-names.ts'
import { entriesOf } from '../git/storage/disk/disk.ts'
import { loadGit } from '../git/storage/load-git.ts'
import { DEFAULT_REMOTE, Tracking } from '../sync/tracking.ts'
import { MAIN } from '../tables/format/manifest.ts'
import { checkRefName } from '../worker/core/refs.ts'
import { isEmptyFolder, openDirectory } from './directory.ts'

export interface CloneOptions extends Pick<SyncOptions, 'depth' | 'signal' | 'onProgress'> {
  readonly remote: RemoteOptions
  /** The default is the branch that a browser would follow, under the remote's name for it. */
  readonly branch?: string
}

export interface Cloned {
  readonly branch: string
  /** Null if the remote is empty. */
  readonly head: string | null
}

/** Leaves what `git clone` would, or after a failure the folder as it was. */
export async function clone(dir: string, options: CloneOptions): Promise<Cloned> {
  if (!isEmptyFolder(dir) || fs.statSync(dir, { throwIfNoEntry: false })?.isFile()) {
    throw new OffshootError('EXISTS', `${dir} is not an empty folder. Name another one.`, { dir })
  }
  const made = fs.mkdirSync(dir, { recursive: true })
  try {
    const branch = await fetchBranch(dir, options)
    await follow(join(dir, '.git'), branch)
    return { branch, head: await checkOut(dir, options) }
  } catch (error) {
    const written = made ? [made] : entriesOf(dir).map(({ name }) => join(dir, name))
    for (const path of written) fs.rmSync(path, { recursive: true, force: true })
    throw error
  }
}

async function fetchBranch(dir: string, { remote, branch: wanted, ...transfer }: CloneOptions): Promise<string> {
  const { db, storage } = await openDirectory(dir, { remote })
  try {
    await db.branch(wanted ?? MAIN).fetch(transfer)
    const tracking = new Tracking(storage, DEFAULT_REMOTE)
    const branch = wanted ?? (await tracking.upstream(MAIN))
    checkRefName(branch, 'branch')
    if (wanted && !storage.refs.has(tracking.branches + wanted)) {
      throw new OffshootError('NOT_FOUND', `The remote has no branch "${wanted}".`, { branch })
    }
    // Native git pushes only between branches of one name, so here `main` stands for no other.
    await tracking.setNote('main', MAIN)
    return branch
  } finally {
    await db.close()
  }
}

async function follow(gitdir: string, branch: string): Promise<void> {
  const git = await loadGit()
  await git.writeRef({ fs, gitdir, ref: 'HEAD', value: HEADS + branch, symbolic: true, force: true })
  await git.setConfig({ fs, gitdir, path: `branch.${branch}.remote`, value: DEFAULT_REMOTE })
  await git.setConfig({ fs, gitdir, path: `branch.${branch}.merge`, value: HEADS + branch })
}

async function checkOut(dir: string, { remote, signal }: CloneOptions): Promise<string | null> {
  const { db } = await openDirectory(dir, { remote })
  try {
    return (await db.pull({ signal })).commit || null
  } finally {
    await db.close()
  }
}
