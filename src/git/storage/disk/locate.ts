import fs, { existsSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { OffshootError } from '../../../api/error.ts'
import { loadGit } from '../load-git.ts'
import { entriesOf, readText, unlessMissing } from './disk.ts'

export interface Location {
  /** Holds `HEAD` and the index. */
  readonly gitdir: string
  /** Holds the objects, refs and config. It differs from `gitdir` in a linked working tree. */
  readonly common: string
  readonly workTree: string | undefined
}

export interface DirectoryOptions {
  /** Makes a repository, on the branch `main`, if the folder has none. */
  readonly create?: boolean | undefined
  /** Whether a new repository is bare. */
  readonly bare?: boolean | undefined
}

export async function locate(folder: string, { create = false, bare = false }: DirectoryOptions): Promise<Location> {
  const dir = resolve(folder)
  let location = find(dir)
  if (!location && create) {
    await (await loadGit()).init({ fs, dir, bare, defaultBranch: 'main' })
    await correctConfig(bare ? dir : join(dir, '.git'))
    location = find(dir)
  }
  if (!location) throw new OffshootError('NOT_FOUND', `There is no git repository in ${dir}.`, { dir })
  const config = readText(join(location.common, 'config')) ?? ''
  const unknown = /^\s*(objectformat\s*=\s*sha256|refstorage\s*=\s*reftable)/im.exec(config)?.[1]
  if (unknown) {
    throw new OffshootError('FORMAT', `The repository in ${dir} has "${unknown}", which Offshoot cannot read.`)
  }
  return location
}

// isomorphic-git sets these as if every disk were Windows's.
async function correctConfig(gitdir: string): Promise<void> {
  if (process.platform === 'win32') return
  const git = await loadGit()
  await git.setConfig({ fs, gitdir, path: 'core.filemode', value: true })
  await git.setConfig({ fs, gitdir, path: 'core.symlinks', value: undefined })
  await git.setConfig({ fs, gitdir, path: 'core.ignorecase', value: existsSync(join(gitdir, 'CONFIG')) })
}

function find(dir: string): Location | undefined {
  const dotGit = join(dir, '.git')
  const stats = unlessMissing(() => statSync(dotGit))
  if (!stats) {
    const isBare = /^\s*bare\s*=\s*true/im.test(readText(join(dir, 'config')) ?? '')
    return at(dir, basename(dir) === '.git' && !isBare ? dirname(dir) : undefined)
  }
  if (stats.isDirectory()) return at(dotGit, dir)
  const target = /^gitdir: (.+)/.exec(readText(dotGit) ?? '')?.[1]
  const location = target && at(resolve(dir, target.trim()), dir)
  if (!location) throw new OffshootError('CORRUPT', `${dotGit} does not name a git repository.`)
  return location
}

function at(gitdir: string, workTree: string | undefined): Location | undefined {
  const common = resolve(gitdir, readText(join(gitdir, 'commondir'))?.trim() ?? '.')
  return existsSync(join(gitdir, 'HEAD')) && existsSync(join(common, 'objects'))
    ? { gitdir, common, workTree }
    : undefined
}

/** For an object that is missing. Git would fetch it now, if this is a partial clone. */
export function checkNotPartial({ common }: Location, oid: string): undefined {
  const filter = /^\s*partialclonefilter\s*=\s*(\S+)/im.exec(readText(join(common, 'config')) ?? '')?.[1]
  if (!filter) return undefined
  const cause = `This is a partial clone (--filter=${filter}), which lacks the object ${oid}`
  const advice = 'Run `git config --unset remote.origin.partialclonefilter`, then `git fetch --refetch`.'
  throw new OffshootError('UNSUPPORTED', `${cause}. ${advice}`, { oid, filter })
}

/** The full name of the ref that HEAD names, or the id of a commit if it is detached. */
export const readHead = (gitdir: string): string => (readText(join(gitdir, 'HEAD')) ?? '').replace(/^ref:/, '').trim()

/** What the repository's other working trees have checked out. */
export function headsElsewhere({ gitdir, common }: Location): string[] {
  const linked = entriesOf(join(common, 'worktrees')).map(({ name }) => join(common, 'worktrees', name))
  const gitdirs = basename(common) === '.git' ? [common, ...linked] : linked
  return gitdirs.filter((other) => other !== gitdir).map(readHead)
}
