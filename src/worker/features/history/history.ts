import type { History } from '../../../api/history.ts'
import type { Served } from '../../core/store.ts'
import { diff } from './diff.ts'
import { log } from './log.ts'
import { restore } from './restore.ts'
import { revert } from './revert.ts'

export const history: Served<History> = { log, diff, restore, revert }
