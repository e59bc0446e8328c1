import { hasCode } from '../../api/error.ts'
import { documentFault } from '../schema/document-check.ts'
import { keyOf, type Table, type Tuple } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { diffRows, type RowChanges } from '../state/row-diff.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { writeCounters } from './counters.ts'
import { FullText } from './full-text.ts'
import { findOrphans } from './orphans.ts'
import { Reshape } from './reshape.ts'
import { TableSql } from './table-sql.ts'

/** Hears of a row that breaks the schema. If it returns, the move goes on. */
export type OnViolation = (table: Table, row: Tuple, message: string) => Promise<void>

/**
 * Makes a database that holds `from` hold `to`, by tree diff. It fires no trigger and no cascade, since their effects
 * are in the diff already. Call it in a transaction, with foreign keys off. Returns how many rows it wrote.
 */
export async function move(db: SqlDatabase, from: TenantState, to: TenantState, check?: OnViolation): Promise<number> {
  const rebuilt = Reshape.tablesToRebuild(from.schema, to.schema)
  const diffs = new Map<Table, RowChanges>()
  for (const table of to.schema.tables) {
    if (rebuilt.has(table) || (await from.folder(table)) === (await to.folder(table))) continue
    diffs.set(table, await diffRows(table, { files: await from.files(table) }, { files: await to.files(table) }))
  }
  const written = [...diffs.keys(), ...rebuilt]
  const reshape = new Reshape(db, from.schema, to.schema, written, rebuilt)
  const fullText = new FullText(db, to.schema, written)
  fullText.rebuildLater(reshape.freshFullText)
  if (check) reshape.createIndexes()

  let count = 0
  const insert = async (table: Table, rows: readonly Tuple[], rowids: readonly (Cell | undefined)[] = []) => {
    const sql = TableSql.of(table)
    const faultOf = check && table.collection?.schema ? await documentFault(table.collection.schema) : undefined
    for (const [i, row] of rows.entries()) {
      const fault = faultOf?.(row[1] as string)
      if (fault) await check?.(table, row, fault)
      try {
        sql.insert(db, row, rowids[i])
        fullText.add(table, () => sql.rowid(db, keyOf(table, row)))
      } catch (error) {
        if (!check || !hasCode(error, 'CONSTRAINT', 'SQL')) throw error
        await check(table, row, error.message)
      }
    }
    count += rows.length
  }
  for (const [table, changes] of diffs) {
    // All removals come first, so that rows can swap unique values.
    const sql = TableSql.of(table)
    const kept: Tuple[] = []
    const rowids: (Cell | undefined)[] = []
    const fresh: Tuple[] = []
    for (const { before, after } of changes.values()) {
      const rowid = before ? sql.rowid(db, keyOf(table, before)) : undefined
      if (before) fullText.remove(table, rowid)
      if (before) sql.remove(db, keyOf(table, before))
      if (after) (before ? kept : fresh).push(after)
      if (after && before) rowids.push(rowid)
    }
    await insert(table, [...kept, ...fresh], rowids)
    count += changes.size - kept.length - fresh.length
  }
  for (const table of rebuilt) for await (const rows of (await to.files(table)).batches()) await insert(table, rows)

  reshape.finish()
  fullText.finish()
  writeCounters(db, to.schema, await to.sequences())
  if (check) {
    const touched = new Map<Table, Tuple[] | 'all'>(Array.from(rebuilt, (table) => [table, 'all']))
    for (const [table, changes] of diffs) {
      touched.set(
        table,
        [...changes.values()].flatMap(({ before, after }) => [before, after]).filter((row) => row !== null),
      )
    }
    for (const { reference, row } of findOrphans(db, to.schema, touched)) {
      const { child, from: columns } = reference
      await check(child, row, `FOREIGN KEY constraint failed: ${child.name}.${columns.join(', ')}`)
    }
  }
  return count
}
