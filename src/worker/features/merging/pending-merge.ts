import type { Pending } from '../../../api/connection.ts'
import { invalid, OffshootError } from '../../../api/error.ts'
import type { Conflict, Resolution } from '../../../api/merging.ts'
import type { Decision } from '../../../merge/conflict-log.ts'
import { withContents } from '../../../merge/files/file-versions.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { toValue } from '../../../tables/sql/cell.ts'
import { toCell } from '../../../tables/sql/params.ts'
import { checkWritable } from '../../core/access.ts'
import type { Batch } from '../../core/batch.ts'
import { headOf } from '../../core/revisions.ts'
import type { Caller, Served } from '../../core/store.ts'
import { attemptMerge } from './branch-merge.ts'
import { addDecision, pendingRef, readPending } from './merge-request.ts'

export const pending: Served<Pending> = {
  conflicts: (caller) =>
    inTurn(caller, async (batch) => {
      if (!batch.ref(pendingRef(caller.scope.branch))) return null
      const { log } = await attempt(caller, batch)
      return withContents(caller.store, batch.draft, log.decidable)
    }),

  resolve: (caller, id, resolution) =>
    inTurn(caller, async (batch) => {
      const { store, scope } = caller
      const { log, request } = await attempt(caller, batch)
      const conflict = log.decidable.find((other) => other.id === id)
      if (!conflict) {
        const message = `The pending merge has no conflict "${id}". Its rows may have been written since; ask pendingMerge() again.`
        throw new OffshootError('NOT_FOUND', message, { id })
      }
      const decision = decisionOf(conflict, resolution)
      if (typeof decision === 'object') {
        const refusal = (await attempt(caller, batch, [id, decision])).log.refused.get(id)
        if (refusal) throw new OffshootError('CONSTRAINT', `That row cannot be the resolution: ${refusal}.`, { id })
      }
      const states = [await store.states.at(headOf(caller, batch)), await store.states.at(request.theirs)]
      await addDecision(store, scope.branch, states, conflict.tenant, [id, decision])
    }),

  complete: (caller) =>
    inTurn(caller, async (batch) => {
      const { log, apply } = await attempt(caller, batch)
      if (!log.blocked) {
        batch.move(pendingRef(caller.scope.branch), undefined)
        return apply()
      }
      const open = log.decidable.filter((conflict) => !('resolved' in conflict)).map(({ id }) => id)
      const message = `${open.length} of the merge's conflicts are not resolved yet. pendingMerge() lists them.`
      throw new OffshootError('CONFLICT', message, { open })
    }),

  abort: (caller) =>
    inTurn(caller, async (batch) => {
      const ref = pendingRef(caller.scope.branch)
      if (!batch.ref(ref)) throw nonePending(caller)
      batch.move(ref, undefined)
    }),
}

/** Taking a writer's turn keeps two tabs from deciding at once. */
function inTurn<T>(caller: Caller, work: (batch: Batch) => Promise<T>): Promise<T> {
  checkWritable(caller)
  return caller.store.queue.write(work)
}

const nonePending = ({ scope }: Caller) => new OffshootError('NOT_FOUND', `No merge is pending on "${scope.branch}".`)

async function attempt(caller: Caller, batch: Batch, extra?: [string, Decision]) {
  const { store, scope } = caller
  const found = await readPending(store, batch, scope.branch)
  if (!found) throw nonePending(caller)
  if (extra) found.decisions.set(...extra)
  return { ...(await attemptMerge(store, batch, scope.branch, found.request, found.decisions)), request: found.request }
}

function decisionOf(conflict: Conflict, resolution: Resolution): Decision {
  if (resolution === 'ours' || resolution === 'theirs') return resolution
  if (conflict.kind === 'schema') throw invalid("A schema conflict is resolved with 'ours' or 'theirs'.")
  const row = isPlainObject(resolution) ? resolution.row : undefined
  if (row === null) return { row, seen: conflict.ours }
  if (!isPlainObject(row)) throw invalid("A resolution is 'ours', 'theirs', { row } or { row: null }.")
  const known = [...conflict.columns, ...Object.keys(conflict.ours ?? conflict.theirs ?? conflict.base ?? {})]
  const cells = Object.entries(row).map(([name, value]) => {
    if (!known.includes(name)) throw invalid(`"${conflict.table}" stores no column "${name}".`)
    return [name, toValue(toCell(value, `The value of "${name}"`))]
  })
  return { row: Object.fromEntries(cells), seen: conflict.ours }
}
