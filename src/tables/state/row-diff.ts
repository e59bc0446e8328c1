import { changedFiles, type TreeFile } from '../../git/repo/paths.ts'
import { sameFields } from '../format/manifest.ts'
import { sortKey } from '../format/sort-key.ts'
import { fieldSources } from '../schema/match.ts'
import type { Table, Tuple } from '../schema/table.ts'
import { type Cell, sameCells } from '../sql/cell.ts'
import type { TableFiles } from './table-files.ts'

export interface RowChange {
  before: Tuple | null
  after: Tuple | null
}

/** By sort key. */
export type RowChanges = Map<string, RowChange>

/** Turns a row of one version of a table into a row of another. */
export type Projection = (row: Tuple) => Tuple

export interface Version {
  readonly files: TableFiles | undefined
  readonly project?: Projection
}

/** A field that `from` lacks takes its value from `missing`. */
export function projection(from: Table, to: Table, missing: () => Tuple, sources?: readonly number[]): Projection {
  const positions = sources ?? fieldSources(from, to)
  if (positions.length === from.fields.length && positions.every((source, i) => source === i)) return (row) => row
  const fill = positions.includes(-1) ? missing() : []
  return (row) => positions.map((source, i) => (source < 0 ? fill[i] : row[source]) as Cell)
}

/**
 * The rows that differ between two versions of a table, keyed as `table` keys them. If both were written with the
 * same fields, it reads only the files that differ.
 */
export async function diffRows(table: Table, before: Version, after: Version): Promise<RowChanges> {
  const [removed, added] = await differingRows(before.files, after.files)
  const changes: RowChanges = new Map()
  for (const stored of removed) {
    const row = before.project?.(stored) ?? stored
    changes.set(sortKey(table, row), { before: row, after: null })
  }
  for (const stored of added) {
    const row = after.project?.(stored) ?? stored
    const key = sortKey(table, row)
    const old = changes.get(key)?.before ?? null
    if (sameCells(old, row)) changes.delete(key)
    else changes.set(key, { before: old, after: row })
  }
  return changes
}

async function differingRows(a: TableFiles | undefined, b: TableFiles | undefined): Promise<[Tuple[], Tuple[]]> {
  const alike = a && b && a.cipher.id === b.cipher.id && a.table.id === b.table.id && sameFields(a.fields, b.fields)
  if (!alike) return [(await a?.rows()) ?? [], (await b?.rows()) ?? []]
  const { removed, added } = await changedFiles(a, b)
  const [left, right] = [await linesOf(a, removed), await linesOf(b, added)]
  const only = (files: TableFiles, own: Set<string>, other: Set<string>) =>
    [...own].filter((line) => !other.has(line)).map((line) => files.decode(line))
  return [only(a, left, right), only(b, right, left)]
}

export async function linesOf(files: TableFiles, list: readonly TreeFile[]): Promise<Set<string>> {
  const lines = new Set<string>()
  for (const file of list) for (const line of await files.lines(file)) lines.add(line)
  return lines
}
