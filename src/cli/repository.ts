import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { Option } from 'commander'
import type { Database } from '../api/database.ts'
import { hasCode, invalid, OffshootError, reworded } from '../api/error.ts'
import type { Rev } from '../api/history.ts'
import type { Directory } from '../node/directory.ts'
import { authKey } from '../worker/features/sync/remotes.ts'
import { action, type CommonFlags } from './command.ts'
import { tenantKey, tokenFor } from './secrets.ts'

/** An open repository, whose `db` is on the branch, tenant and revision that the flags name. */
export interface Context<F = unknown> extends Directory {
  readonly flags: F & CommonFlags
}

/** Makes the action of a command that works on a local repository. */
export function inRepository<F, A extends unknown[]>(run: (context: Context<F>, ...args: A) => Promise<void>) {
  return action((flags: F & CommonFlags, ...args: A) => withRepository(flags, (context) => run(context, ...args)))
}

export async function withRepository<F>(flags: F & CommonFlags, work: (context: Context<F>) => Promise<void>) {
  refuseGitHub(flags)
  // Help and the servers start without the engine.
  const { openDirectory } = await import('../node/directory.ts')
  const directory = await openDirectory(flags.path ?? nearestStore(), { create: false }).catch((error) => {
    if (!hasCode(error, 'NOT_FOUND')) throw error
    const advice = 'Make one with `offshoot init` or `offshoot clone`, or give --path.'
    throw reworded(error, `${error.message} ${advice}`)
  })
  try {
    for (const remote of await directory.storage.remotes.list()) {
      // GITHUB_TOKEN is not for a proxy's eyes.
      const token = tokenFor(remote.corsProxy ?? remote.url, flags)
      if (token) directory.store.auth.set(authKey(remote), { token })
    }
    await work({ ...directory, db: scoped(directory.db, flags), flags })
  } finally {
    await directory.db.close()
  }
}

export function refuseGitHub({ github }: CommonFlags): void {
  if (github === undefined) return
  const message =
    'With --github, only list, get, create, update and delete work. For this command, clone the repository.'
  throw new OffshootError('UNSUPPORTED', message)
}

/** An ISO date or time stands for that time, in the local zone unless it names one. */
export function parseRev(text: string): Rev {
  if (!/^\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?$/.test(text)) return text
  const date = new Date(text.includes(':') ? text.replace(' ', 'T') : `${text}T00:00`)
  if (Number.isNaN(date.getTime())) throw invalid(`"${text}" is not a time such as 2026-03-01T14:30Z.`)
  return date
}

export const atOption = (): Option =>
  new Option('--at <rev>', 'read a commit, branch, snapshot or time, not the head').argParser(parseRev)

function scoped(main: Database, flags: CommonFlags & { at?: Rev }): Database {
  const { branch, tenant = 'main', at } = flags
  // A key in the environment is meant for the encrypted tenants, and the main one never is.
  const key = tenant === 'main' ? flags.key : tenantKey(flags)
  const db = (branch === undefined ? main : main.branch(branch)).tenant(tenant, { key })
  return at === undefined ? db : db.at(at)
}

/** Looks upwards as git does, but not into a repository that holds no database, such as one of source code. */
function nearestStore(): string {
  const start = process.cwd()
  for (let dir = start; dir !== dirname(dir); dir = dirname(dir)) {
    if (existsSync(join(dir, '.git'))) return existsSync(join(dir, 'offshoot.json')) ? dir : start
    if (existsSync(join(dir, 'HEAD')) && existsSync(join(dir, 'objects'))) return dir
  }
  return start
}
