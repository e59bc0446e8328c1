import { OffshootError } from '../../../api/error.ts'
import { documentText } from '../../format/document.ts'
import { sortKey } from '../../format/sort-key.ts'
import { isKeptTime } from '../../schema/kept-time.ts'
import { publicRow, type Table, type Tuple } from '../../schema/table.ts'
import { type Cell, sameCell, sameCells } from '../../sql/cell.ts'
import { toCell } from '../../sql/params.ts'
import type { Blame } from '../history/blame.ts'
import { pickWriter } from '../history/hindsight.ts'
import type { Decision, Finding } from '../ledger.ts'
import { type Merge, otherSide, pickSide, SIDES, type Side } from '../merge.ts'
import { isJsonObject, type MergedCell, mergeCell } from './cell-merge.ts'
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
  const { ours, theirs, hindsight } = entity
  const side = hindsight ? hindsight.newOn : pickSide(entity, sameCells)
  if (side) entity.row = withOwnDefaults(context, entity, side)
  else if (ours && theirs) await mergeColumns(context, entity, ours, theirs)
  else mergeDeletion(context, entity, (ours ?? theirs) as Tuple)
}

/** One side deleted the row. If the other has edited it, it stays. */
function mergeDeletion(context: RowContext, entity: Entity, edited: Tuple): void {
  const { base, plan } = entity
  // A column that a rebuild filled in for every row is no edit of this one.
  const isFilledIn = (i: number) => plan.missing.base.includes(i) && plan.varying.includes(i)
  const written = entity.hindsight?.wrote[entity.ours ? 'ours' : 'theirs']
  const changed = written ?? [...edited.keys()].filter((i) => !sameCell(edited[i], base?.[i]))
  const positions = changed.filter((i) => !isFilledIn(i))
  entity.row = positions.length > 0 ? edited : null
  if (positions.length === 0) return
  const chosen = raise(context, entity, findingOf(context.tenant, entity, 'delete', positions))
  if (!chosen) return
  entity.row = entity[chosen]
  entity.pinned = true
}

async function mergeColumns(context: RowContext, entity: Entity, ours: Tuple, theirs: Tuple): Promise<void> {
  const { base, plan } = entity
  const clashes = new Map<number, MergedCell>()
  const row = ours.map((_, i) => {
    const cells = { base: base?.[i] ?? null, ours: ours[i] as Cell, theirs: theirs[i] as Cell }
    const lacking = SIDES.find((side) => plan.missing[side].includes(i))
    const side = lacking ? otherSide(lacking) : pickWriter(entity, i, cells, sameCell)
    if (side) return cells[side]
    if (isKeptTime(plan.table, i)) return String(cells.ours) > String(cells.theirs) ? cells.ours : cells.theirs
    // A base that equals a side which has written is not what that side started from.
    const merged = mergeCell(pickSide(cells, sameCell) ? { ...cells, base: null } : cells)
    if (merged.clashed) clashes.set(i, merged)
    return merged.value('ours')
  })
  entity.row = row
  if (clashes.size > 0) {
    const chosen = raise(context, entity, findingOf(context.tenant, entity, 'cell', [...clashes.keys()]))
    for (const [i, merged] of clashes) row[i] = merged.value(chosen ?? (await context.blameOf(plan).later(entity, [i])))
  }
  if (entity.row === row) entity.row = respelled(plan.table, row)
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
  entity.row = writtenRow(context, entity, decision, finding.columns)
  entity.pinned = true
  entity.writtenFor = id
  return undefined
}

/** The user's row. Columns that it leaves out, or that were written since it was given, keep their merged values. */
function writtenRow(
  { merge }: RowContext,
  entity: Entity,
  { row, seen }: Exclude<Decision, Side>,
  columns: readonly string[],
) {
  if (!row) return null
  const { table } = entity.plan
  const merged = anyVersion(entity)
  const [ours, shown] = [publicRow(table, entity.ours), publicRow(table, merged)]
  const cells = table.fieldNames.map((name, i) => {
    const writtenSince = seen && ours && !columns.includes(name) && !sameCell(seen[name], ours[name])
    const isGiven = Object.hasOwn(row, name) && !sameCell(row[name], shown?.[name])
    return isGiven && !writtenSince ? toCell(row[name], `The value of "${name}"`) : merged[i]
  })
  return respelled(table, withKey(table, merge.store.states.shaper.shape(table, cells), merged))
}

/** A collection's row with its document in the one spelling that its file reads back as. */
function respelled({ name, collection }: Table, row: Tuple): Tuple {
  if (!collection) return row
  const [id, text] = row as string[]
  if (typeof text !== 'string' || !isJsonObject(text)) {
    throw new OffshootError('INVALID', `A document of "${name}" must be a JSON object.`, { table: name })
  }
  return row.with(1, documentText(collection.format, id as string, JSON.parse(text)))
}
