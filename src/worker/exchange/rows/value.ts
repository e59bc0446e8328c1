import type { Cell } from '../../../tables/sql/cell.ts'

/** Text that its file marks as text, so that it is never read as a number, nor refused for being none. */
export class Verbatim {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

/** A number or boolean with its spelling in the file, which a TEXT column keeps: `1.10` is not `1.1` there. */
export class Spelled {
  readonly cell: Cell
  readonly source: string
  /** Whether text has the same spelling in its format, as in YAML. */
  readonly mayBeText: boolean

  constructor(cell: Cell, source: string, mayBeText = false) {
    this.cell = cell
    this.source = source
    this.mayBeText = mayBeText
  }
}

/** A value as a file gives it. What a plain string means is up to its column. */
export type FileValue = Cell | Verbatim | Spelled

export const cellOf = (value: FileValue): Cell =>
  value instanceof Verbatim ? value.text : value instanceof Spelled ? value.cell : value
