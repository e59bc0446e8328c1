import { invalid, OffshootError } from '../../api/error.ts'
import type { Audit, AuditEntry } from '../../api/sync.ts'
import type { Oid } from '../../git/formats/object.ts'
import { HEADS, TAGS } from '../../git/formats/ref-names.ts'
import { addTo } from '../../primitives/collections.ts'
import type { SyncHost } from '../host.ts'
import { NO_OBJECT } from '../protocol/advertisement.ts'
import { publish } from '../push.ts'
import { withQuarantine } from '../quarantine.ts'
import { RaceError, retryRaces } from '../races.ts'
import { hasMoved, look } from '../refs-view.ts'
import { openRemote, type Remote } from '../remote.ts'
import { AUDIT_LOG, isBranchOrTag } from '../tracking.ts'
import { receiveLog, unrecorded } from './inspect.ts'
import { append, isRecorded, readLog } from './log.ts'

export async function listAudit(host: SyncHost, options: Parameters<Audit['list']>[0] = {}): Promise<AuditEntry[]> {
  const { tracking } = await openAudited(host, options.remote)
  await host.storage.refresh()
  const positions = new Map<Oid, number>()
  const notes = new Map<Oid, AuditEntry['annotations']>()
  const entries: AuditEntry[] = []
  for await (const { id, commit, entry } of readLog(host, host.storage.refs.get(tracking.log))) {
    positions.set(id, positions.size)
    if (entry.kind === 'annotation') {
      const note = { id, skip: entry.skip, message: entry.message }
      for (const target of entry.entryIds) addTo(notes, target, note)
    } else if (entry.kind === 'reference') {
      const annotations = notes.get(id) ?? []
      const date = new Date(commit.committer.seconds * 1000)
      const skipped = annotations.some(({ skip }) => skip)
      entries.push({ id, ref: entry.ref, targetId: entry.targetId, date, skipped, annotations })
    }
  }

  const position = (id: Oid) => positions.get(id) ?? noEntry(id)
  const { ref, from, to } = options
  const ends = [to === undefined ? 0 : position(to), from === undefined ? positions.size : position(from)]
  return entries.filter(
    (entry) =>
      (ref === undefined || [ref, HEADS + ref, TAGS + ref].includes(entry.ref)) &&
      position(entry.id) >= Math.min(...ends) &&
      position(entry.id) <= Math.max(...ends),
  )
}

export async function verifyAudit(host: SyncHost, options: { remote?: string } = {}): ReturnType<Audit['verify']> {
  const remote = await openAudited(host, options.remote)
  return retryRaces(undefined, () =>
    withQuarantine(host, async (quarantine) => {
      const view = await look(remote, 'main')
      const tip = view.remote.get(AUDIT_LOG)
      const problems = [(await receiveLog(remote, view, quarantine)) ?? []].flat()
      const newest = new Map<string, Oid>()
      const awaited = new Set<Oid>()
      for await (const { id, commit, entry } of readLog(host, tip)) {
        awaited.delete(id)
        if (commit.parents.length > 1) problems.push(`The audit log forked: the entry ${id} has several parents.`)
        if (entry.kind === 'unreadable') problems.push(`The commit ${id} in the audit log is not an entry.`)
        if (entry.kind === 'annotation') for (const target of entry.entryIds) awaited.add(target)
        if (entry.kind === 'reference' && !newest.has(entry.ref)) newest.set(entry.ref, entry.targetId)
      }
      for (const id of awaited) problems.push(`An annotation names the entry ${id}, which is not in the audit log.`)
      const names = [...new Set([...view.remote.keys(), ...newest.keys()])].filter(isBranchOrTag)
      for (const name of names) {
        const target = view.remote.get(name) ?? NO_OBJECT
        if (newest.get(name) === target || (await isRecorded(host, tip, name, target))) continue
        problems.push(
          target === NO_OBJECT ? `${name} was deleted with no entry in the audit log.` : unrecorded(name, target),
        )
      }
      if (problems.length > 0 && (await hasMoved(remote, view, [AUDIT_LOG, ...names]))) {
        throw new RaceError(remote.link.http.url)
      }
      return { ok: problems.length === 0, problems }
    }),
  )
}

export async function annotateAudit(
  host: SyncHost,
  ids: readonly string[],
  { skip = false, message = '', remote: name }: Parameters<Audit['annotate']>[1] = {},
): Promise<void> {
  if (!Array.isArray(ids) || ids.length === 0 || typeof skip !== 'boolean' || typeof message !== 'string') {
    throw invalid('annotate() takes a list of entry ids, and { skip: boolean, message: string }.')
  }
  const remote = await openAudited(host, name)
  await retryRaces(undefined, () =>
    withQuarantine(host, async (quarantine) => {
      const view = await look(remote, 'main')
      const problem = await receiveLog(remote, view, quarantine)
      if (problem) throw new OffshootError('REWRITTEN', `${problem} Sync first.`, { remote: remote.name, audit: true })
      const tip = view.remote.get(AUDIT_LOG)
      const missing = new Set(ids)
      for await (const { id } of readLog(host, tip)) if (missing.delete(id) && missing.size === 0) break
      for (const id of missing) noEntry(id)
      const log = await append(host, tip, [{ kind: 'annotation', entryIds: [...new Set(ids)], skip, message }])
      await publish(remote, view, { updates: [], log })
    }),
  )
}

async function openAudited(host: SyncHost, name: string | undefined): Promise<Remote> {
  const remote = await openRemote(host, { remote: name })
  if (remote.audit) return remote
  throw invalid(`The remote "${remote.name}" keeps no audit log. Add it with audit: true.`)
}

function noEntry(id: string): never {
  throw new OffshootError('NOT_FOUND', `The audit log has no entry ${id}. Use the ids from audit.list().`, { id })
}
