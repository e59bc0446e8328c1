import type { ImportProgress } from '../../../api/exchange.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import { badFile } from '../faults.ts'
import { checkWidth, type Sheet, type SheetRow } from './sheet.ts'
import { Survey } from './survey.ts'

export type Fields = readonly (readonly [name: string, value: Cell])[]

/** Goes through a file's records from the start. */
export type Records = (visit: (fields: Fields, line: number) => void, phase: ImportProgress['phase']) => Promise<void>

/** A sheet of records that name their fields and know their types. It has a column for each name that any has. */
export async function recordSheet(records: Records, name?: string): Promise<Sheet> {
  const columns: string[] = []
  const surveys: Survey[] = []
  const positions = new Map<string, number>()
  const positionOf = (field: string) => {
    let position = positions.get(field)
    if (position === undefined) {
      position = positions.get(fold(field)) ?? columns.push(field) - 1
      positions.set(field, position).set(fold(field), position)
      checkWidth(columns.length)
      surveys[position] ??= new Survey()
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
  await records((fields, line) => {
    for (const [i, cell] of rowOf(fields, line).entries()) surveys[i]?.see(cell ?? null)
  }, 'scanning')
  return {
    name,
    columns,
    types: (wanted) => surveys.map((survey, i) => wanted[i] ?? survey.type('')),
    each: (_, visit, phase) => records((fields, line) => visit(line, () => rowOf(fields, line)), phase),
  }
}

/**
 * The members of a file's outer object that are tables. None means that the object is itself a record. One that mixes
 * lists of records with other members could be either, unless `table` names the list.
 */
export function tablesAmong<M extends { name: string; isList: boolean; isEmpty: boolean }>(
  members: readonly M[],
  table: string | undefined,
): readonly M[] {
  const lists = members.filter(({ isList }) => isList)
  const named = lists.filter(({ name }) => table !== undefined && fold(name) === fold(table))
  if (named.length > 0) return named
  if (lists.length === members.length && (table === undefined || lists.length < 2)) return lists
  if (lists.length < members.length && lists.every(({ isEmpty }) => isEmpty)) return []
  const names = lists.map(({ name }) => `"${name}"`).join(', ')
  const advice = 'Set the option table to the one to import. If the file is one record, put it in a list'
  throw badFile(`the file has rows under ${names}. ${advice}.`, { option: 'table' })
}
