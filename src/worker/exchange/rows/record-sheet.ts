import type { ImportProgress } from '../../../api/exchange.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import { FileColumn } from './column.ts'
import { checkWidth, type Sheet, type SheetRow } from './sheet.ts'
import type { FileValue } from './value.ts'

export type Fields = readonly (readonly [name: string, value: FileValue])[]

/** Goes through a file's records from the start. */
export type Records = (visit: (fields: Fields, line: number) => void, phase: ImportProgress['phase']) => Promise<void>

/** Records that are in memory. `read` gives each one's fields and line. */
export function recordsOf<T>(job: Job, items: readonly T[], read: (item: T, i: number) => [Fields, number]): Records {
  return async (visit, phase) => {
    for (const [i, item] of items.entries()) {
      visit(...read(item, i))
      if (job.due) await job.advance(phase, Math.round((i / items.length) * job.file.size))
    }
  }
}

/**
 * A sheet of records that name their fields and know their types. It has a column for each name that any has, and for
 * each that the file declares in a key or an index.
 */
export async function recordSheet(
  job: Job,
  records: Records,
  about: Omit<Sheet, 'columns' | 'each'> = {},
): Promise<Sheet> {
  const notation = { untyped: false, prefersPoint: true, decimal: job.options.decimal }
  const columns: FileColumn[] = []
  const positions = new Map<string, number>()
  const positionOf = (field: string) => {
    let position = positions.get(field)
    if (position === undefined) {
      position = positions.get(fold(field)) ?? columns.push(new FileColumn(field, notation)) - 1
      positions.set(field, position).set(fold(field), position)
      checkWidth(columns.length)
    }
    return position
  }
  const rowOf = (fields: Fields, line: number) => {
    const row: SheetRow = []
    for (const [field, value] of fields) {
      const position = positionOf(field)
      if (row[position] !== undefined) throw badFile(`the field "${field}" is given twice. Remove one.`, { line })
      row[position] = value
    }
    return row
  }
  for (const field of about.key ?? []) positionOf(field)
  await records((fields, line) => {
    for (const [i, value] of rowOf(fields, line).entries()) columns[i]?.see(value ?? null, line)
  }, 'scanning')
  for (const field of about.indexes?.flatMap(({ fields }) => fields) ?? []) {
    if (!positions.has(fold(field))) positionOf(field.replace(/\..*/s, ''))
  }
  return {
    ...about,
    columns,
    each: (visit, phase) => records((fields, line) => visit(rowOf(fields, line), line), phase),
  }
}
