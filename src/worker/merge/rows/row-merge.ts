import type { Row } from '../../../api/sql.ts'
import { documentText } from '../../format/document.ts'
import { sortKey } from '../../format/sort-key.ts'
import { publicRow, type Tuple } from '../../schema/table.ts'
import { type Cell, sameCell, sameCells } from '../../sql/cell.ts'
import { toCell } from '../../sql/params.ts'
import type { Decision, Finding } from '../ledger.ts'
import { type Merge, pickSide, type Side } from '../merge.ts'
import type { Blame } from './blame.ts'
import { type MergedCell, mergeCell } from './cell-merge.ts'
import { anyVersion, type Entity, findingOf } from './entity.ts'
import type { TablePlan } from './plan.ts'
import { withKey } from './renaming.ts'

/** What merging one tenant's rows needs. */
export interface RowContext {
  readonly merge: Merge
  readonly tenant: string
  blameOf(plan: TablePlan): Blame
}

/** Sets `entity.row` to the merge of its versions, by column. Constraints come later. */
export async function mergeRow(context: RowContext, entity: Entity): Promise<void> {
  const { base, ours, theirs, plan } = entity
  const side = pickSide(entity, sameCells)
  if (side) entity.row = withOwnDefaults(context, entity, side)
  else if (ours && theirs) await mergeColumns(context, entity, ours, theirs)
  else {
    const edited = (ours ?? theirs) as Tuple
    // A column that a rebuild filled in for every row is no edit of this one.
    const filled = (i: number) => plan.missing.base.includes(i) && plan.varying.includes(i)
    const positions = edited.flatMap((cell, i) => (sameCell(cell, base?.[i]) || filled(i) ? [] : [i]))
    entity.row = positions.length > 0 ? edited : null
    const chosen =
      positions.length > 0 && raise(context, entity, findingOf(context.tenant, entity, 'delete', positions))
    if (chosen) Object.assign(entity, { row: entity[chosen], pinned: true })
  }
}

async function mergeColumns(context: RowContext, entity: Entity, ours: Tuple, theirs: Tuple): Promise<void> {
  const { base, plan } = entity
  const clashes = new Map<number, MergedCell>()
  const row = ours.map((_, i) => {
    const cells = { base: base?.[i] ?? null, ours: ours[i] as Cell, theirs: theirs[i] as Cell }
    const lacking = plan.missing.ours.includes(i) ? 'theirs' : plan.missing.theirs.includes(i) ? 'ours' : undefined
    const side = lacking ?? pickSide(cells, sameCell)
    if (side) return cells[side]
    const merged = mergeCell(cells)
    if (merged.clashed) clashes.set(i, merged)
    return merged.value('ours')
  })
  entity.row = row
  const chosen =
    clashes.size > 0 && raise(context, entity, findingOf(context.tenant, entity, 'cell', [...clashes.keys()]))
  for (const [i, merged] of clashes) row[i] = merged.value(chosen || (await context.blameOf(plan).later(entity, [i])))
  const { collection } = plan.table
  if (collection && entity.row === row)
    row[1] = documentText(collection.format, row[0] as string, JSON.parse(row[1] as string))
}

/** A new row from a side that lacks a column such as `DEFAULT (uuid7())` gets a value of its own for it. */
function withOwnDefaults({ merge }: RowContext, entity: Entity, side: Side): Tuple | null {
  const { plan, base, [side]: row } = entity
  const positions = base ? [] : plan.missing[side].filter((position) => plan.varying.includes(position))
  if (!row || positions.length === 0) return row
  const circumstances = { seed: sortKey(plan.table, row), time: merge[side].time }
  return merge.store.states.shaper.shape(
    plan.table,
    row.map((cell, i) => (positions.includes(i) ? undefined : cell)),
    circumstances,
  )
}

/** Records a conflict. Returns the side that the user chose; a row that the user wrote is put into the entity. */
export function raise(context: RowContext, entity: Entity, finding: Finding): Side | undefined {
  const { ledger } = context.merge
  const id = ledger.raise(finding)
  const decision = ledger.decision(id)
  if (typeof decision !== 'object') return decision
  if (ledger.refused.has(id) || entity.writtenFor === id) return undefined
  Object.assign(entity, { row: writtenRow(context, entity, decision, finding.columns), pinned: true, writtenFor: id })
  return undefined
}

function writtenRow(
  { merge }: RowContext,
  entity: Entity,
  { row, seen }: Exclude<Decision, Side>,
  columns: readonly string[],
) {
  if (!row) return null
  const { table } = entity.plan
  const merged = anyVersion(entity)
  const ours = publicRow(table, entity.ours) as Row | null
  const cells = table.fieldNames.map((name, i) => {
    const writtenSince = seen && ours && !columns.includes(name) && !sameCell(seen[name], ours[name])
    const unchanged = sameCell(row[name], publicRow(table, merged)?.[name])
    return Object.hasOwn(row, name) && !writtenSince && !unchanged
      ? toCell(row[name], `The value of "${name}"`)
      : merged[i]
  })
  return withKey(table, merge.store.states.shaper.shape(table, cells), merged)
}
