import { hasCode, OffshootError } from '../../../api/error.ts'
import type { Rev } from '../../../api/history.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { ConflictLog } from '../../../merge/conflict-log.ts'
import { withContents } from '../../../merge/files/file-versions.ts'
import { Graph } from '../../../merge/graph.ts'
import type { Three } from '../../../merge/sides.ts'
import { mergeThreeWay } from '../../../merge/three-way.ts'
import { counterpart } from '../../../tables/schema/match.ts'
import {
  migrationsBesides,
  migrationsFolder,
  readMigration,
  writesRows,
} from '../../../tables/schema/migration-files.ts'
import { parseScript } from '../../../tables/sql/command.ts'
import { fold, namesIn } from '../../../tables/sql/tokens.ts'
import type { Edit } from '../../../tables/state/edit.ts'
import type { State } from '../../../tables/state/state.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { changedTables } from '../../../tables/state/tenant-state.ts'
import { ownTenant, writableState } from '../../core/access.ts'
import type { Batch } from '../../core/batch.ts'
import { commitToBranch } from '../../core/commit.ts'
import { parentsOf, resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'
import type { Direction } from '../../core/undo-stacks.ts'
import { undoStacks } from '../../core/undo-stacks.ts'

export function revert(caller: Caller, rev: Rev): Promise<{ commit: string | null }> {
  return caller.store.queue.write(async (batch) => {
    const commit = await resolve(caller, rev)
    const edit = await reverting(caller, batch, commit, 'Revert those first, or use restore().')
    const message = `Revert "${await subjectOf(caller, commit)}"\n\nThis reverts commit ${commit}.`
    return { commit: await commitToBranch(caller, batch, edit, { message }) }
  })
}

/** Reverts the last commit of one stack, and puts the revert on the other. A step that has no effect left is skipped. */
export function step(caller: Caller, direction: Direction): Promise<{ commit: string | null }> {
  const { store } = caller
  return store.queue.write(async (batch) => {
    const head = await writableState(caller, batch)
    await ownTenant(caller, head)
    const { [direction]: from, [direction === 'undo' ? 'redo' : 'undo']: to, undone } = undoStacks(caller)
    for (let last = from.at(-1); last; last = from.at(-1)) {
      // A squash or a prune has folded it away.
      const isThere =
        head.commit && (await store.storage.has(last)) && (await store.history.isAncestor(last, head.commit))
      const edit =
        isThere &&
        (await reverting(caller, batch, last, 'That step is dropped.', undone).catch((error) => {
          if (hasCode(error, 'CONFLICT')) from.pop()
          throw error
        }))
      const subject = edit && (await subjectOf(caller, last)).replace(/^(?:Undo|Redo) "(.*)"$/, '$1')
      const message = `${direction === 'undo' ? 'Undo' : 'Redo'} "${subject}"`
      const commit = edit && (await commitToBranch(caller, batch, edit, { message, undoable: false }))
      if (commit) {
        batch.onceStored(() => {
          undone.add(from.pop() as Oid).add(commit)
          to.push(commit)
        })
        return { commit }
      }
      from.pop()
    }
    return { commit: null }
  })
}

const subjectOf = async ({ store }: Caller, commit: Oid) =>
  (await store.objects.commit(commit)).message.split('\n')[0] as string

/** Merges the commit's parent into the head, with the commit as the base. Later changes to the same cells stop it. */
async function reverting(
  caller: Caller,
  batch: Batch,
  commit: Oid,
  advice: string,
  undone?: ReadonlySet<Oid>,
): Promise<Edit> {
  const { store, scope } = caller
  const [parent] = await parentsOf(store, commit)
  const versions = {
    ours: await writableState(caller, batch),
    base: await store.states.at(commit),
    theirs: await store.states.at(parent),
  }
  const refusal = (cause: string, details: Record<string, unknown>) =>
    new OffshootError('CONFLICT', `${cause}, so nothing was reverted. ${advice}`, details)
  const migration = await migratedSince(versions, await changedTenants(versions.theirs, versions.base))
  if (migration)
    throw refusal(`The migration "${migration}" has since rewritten what ${commit.slice(0, 8)} changed`, {
      migration,
      conflicts: [],
    })

  const log = new ConflictLog(true)
  const settings = { bases: [commit], established: 'ours', branch: scope.branch, reverting: true, undone, log } as const
  const { edit } = await mergeThreeWay({ host: store, graph: new Graph(store, batch.draft), ...versions, ...settings })
  const conflicts = await withContents(store, batch.draft, log.all)
  if (conflicts[0])
    throw refusal(`Later commits depend on what ${commit.slice(0, 8)} did to "${conflicts[0].table}"`, { conflicts })
  return edit
}

/** A later migration that writes to a table which the commit changed. Its old values would come back unmigrated. */
async function migratedSince(
  { ours, base, theirs }: Three<State>,
  tenants: readonly string[],
): Promise<string | undefined> {
  if ((await migrationsFolder(ours)) === (await migrationsFolder(base))) return undefined
  const tables: string[] = []
  for (const name of tenants) {
    for (const table of await changedTables(await theirs.tenant(name), await base.tenantOrNew(name)))
      tables.push(
        ...[table, counterpart(table, base.schema.tables, ours.schema.tables)].flatMap((one) =>
          one ? fold(one.name) : [],
        ),
      )
  }
  const known = (await migrationsBesides(base, [])).map(({ id }) => id)
  for (const { id } of await migrationsBesides(ours, known)) {
    const writes = parseScript((await readMigration(ours, id))?.sql ?? '').filter(writesRows)
    if (writes.some(({ sql }) => tables.some((table) => namesIn(sql).has(table)))) return id
  }
  return undefined
}
