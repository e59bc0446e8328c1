import { OffshootError } from '../../api/error.ts'
import type { RefUpdate } from '../../git/storage/storage.ts'
import { NO_OBJECT } from '../protocol/advertisement.ts'
import type { View } from '../refs-view.ts'
import type { Remote } from '../remote.ts'
import { AUDIT_LOG, isBranchOrTag } from '../tracking.ts'
import { append, isRecorded, type LogAddition } from './log.ts'

/**
 * The entries that must go with a push, if the remote keeps a log. An update that moves nothing gets one only if the
 * log lacks it. A new log begins with every branch and tag as it stands.
 */
export async function entriesFor(
  remote: Remote,
  view: View,
  updates: readonly RefUpdate[],
): Promise<LogAddition | undefined> {
  if (!remote.audit) return undefined
  const { host, link } = remote
  const tip = view.remote.get(AUDIT_LOG)
  const targets = new Map(tip ? [] : [...view.remote].filter(([name]) => isBranchOrTag(name)))
  for (const { name, from, to } of updates) {
    if (from !== to || (to && !(await isRecorded(host, tip, name, to)))) targets.set(name, to ?? NO_OBJECT)
  }
  if (targets.size === 0) return undefined
  if (!(await link.route('git-receive-pack')).capabilities.has('atomic')) {
    throw new OffshootError('UNSUPPORTED', `${link.http.url} cannot take atomic pushes, which "audit" needs.`)
  }
  return append(
    host,
    tip,
    [...targets].map(([ref, targetId]) => ({ kind: 'reference', ref, targetId })),
  )
}
