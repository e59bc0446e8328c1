import type { History } from '../../../api/history.ts'
import type { Served } from '../../core/store.ts'
import { diff } from './diff.ts'
import { log } from './log.ts'
import { restore } from './restore.ts'
import { revert, step } from './revert.ts'

const rewriting = () => import('./rewriting.ts')

export const history: Served<History> = {
  log,
  diff,
  restore,
  revert,
  undo: (caller) => step(caller, 'undo'),
  redo: (caller) => step(caller, 'redo'),
  squash: (caller, options) =>
    caller.store.queue.write(async (batch) => (await rewriting()).squashBranch(caller, batch, options?.message)),
  prune: async (caller, options) => (await rewriting()).pruneBranch(caller, options ?? {}),
}
