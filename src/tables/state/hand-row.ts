import { messageOf } from '../../api/error.ts'
import { eachMember } from '../format/json-members.ts'
import { decodeCell } from '../format/line.ts'
import type { RowCaster } from '../schema/row-caster.ts'
import { type Field, namedKey, ROWID, type Table, type Tuple } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import { fold } from '../sql/tokens.ts'
import { ColumnFault } from './problem.ts'

interface Reading {
  readonly table: Table
  /** The fields that the table's files are said to have. */
  readonly fields: readonly Field[]
  readonly caster: RowCaster
  readonly time: number
}

/** Reads a line as INSERT would take it: columns in any order or case, and defaults for those left out. */
export function readHandRow({ table, fields, caster, time }: Reading, line: string, seed: string): Tuple {
  const cells: (Cell | undefined)[] = table.fields.map(() => undefined)
  try {
    eachMember(line, (name, raw) => {
      const id = fields.find((field) => field.name === name)?.id
      if (id !== undefined && table.retired.includes(id)) return
      const known = table.fields.findIndex((field) => field.id === id)
      const position = known < 0 ? table.fields.findIndex((field) => fold(field.name) === fold(name)) : known
      if (position < 0) throw new ColumnFault(name, `the table "${table.name}" stores no column "${name}"`)
      if (cells[position] !== undefined) throw new ColumnFault(name, `the column "${name}" is given twice`)
      cells[position] = readCell(name, raw)
    })
  } catch (error) {
    throw error instanceof ColumnFault ? error : new Error(`a line must hold one JSON object, but ${messageOf(error)}`)
  }
  const row = caster.cast(table, cells, { seed: `${table.id} ${seed}`, time })
  const position = table.key.at(-1)?.position as number
  const name = table.fieldNames[position] as string
  if (!table.keyedByRowid && name !== ROWID) return row
  const rowid = row[position]
  if (rowid !== null && typeof rowid !== 'bigint' && !Number.isInteger(rowid)) {
    throw new ColumnFault(name, `"${name}" must be an integer`)
  }
  return needsRowid(table, row) ? row : row.with(position, null)
}

export const lacksRowid = (table: Table, row: Tuple): boolean =>
  needsRowid(table, row) && row[table.key.at(-1)?.position as number] === null

function needsRowid(table: Table, row: Tuple): boolean {
  if (table.keyedByRowid) return true
  return table.fieldNames.at(-1) === ROWID && namedKey(table).some(({ position }) => row[position] === null)
}

function readCell(name: string, raw: string): Cell {
  try {
    return decodeCell(raw)
  } catch (error) {
    throw new ColumnFault(name, `in the column "${name}", ${messageOf(error)}`)
  }
}
