import type { ImportProgress } from '../../../api/exchange.ts'
import { nameIn } from '../csv/spelling.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import { LeftOutLines } from '../left-out.ts'
import { FileColumn } from '../rows/column.ts'
import { checkWidth, type Sheet } from '../rows/sheet.ts'
import { Verbatim } from '../rows/value.ts'
import { checkIsHeader, checkIsNotFooter, checkIsNotTitle, checkIsNotUnits, wrongWidth } from './ambiguity.ts'
import { extentOf, filledIn, type Grid, type GridRow } from './grid.ts'
import { findHeader, ROWS_COMPARED } from './header.ts'

/**
 * Scans a grid for its header, faults and types. Each line becomes a row or the header, or is named as left out. The
 * grid is read once more for its rows.
 */
export async function gridSheet<R extends GridRow>(job: Job, grid: Grid<R>): Promise<Sheet> {
  const { headerLine, columns: given, pad, firstLine = 1, lastLine = Number.POSITIVE_INFINITY } = job.options
  const hasHeader = !given || headerLine !== undefined
  const sample = grid.sample.filter(({ line }) => line <= lastLine)
  const start = headerLine ?? (given ? (job.options.firstLine ?? sample[0]?.line) : findHeader(sample)?.line) ?? 1
  const head = await headOf(grid, start, lastLine)
  const header = hasHeader ? head.shift() : undefined
  if (hasHeader && !header) {
    throw badFile(start > 1 ? `the file has nothing from line ${start} on.` : 'the file is empty.')
  }
  if (!hasHeader && !job.options.firstLine) checkIsNotTitle(sample)
  const names = given ?? header?.cells.map(nameIn) ?? []
  const named = names.findLastIndex((name) => name !== '') + 1
  checkWidth(named)
  const valueAt = grid.valuesUnder(header, head)
  const isMarked = (row: R) => row.quoted.some((i) => valueAt(row, i) instanceof Verbatim)

  function reasonToSkip(row: R): string | undefined {
    if (extentOf(row) === 0 && !isMarked(row)) return 'empty'
    if (row.line < (header?.line ?? start)) return header ? 'above the header' : 'before the first line to import'
    if (row.line === header?.line) return 'header'
    if (row.line < firstLine) return 'before the first line to import'
    return row.line > lastLine ? 'after the last line to import' : undefined
  }

  async function eachRow(phase: ImportProgress['phase'], visit: (row: R) => void, skipped?: LeftOutLines) {
    for await (const { rows, loaded } of grid.batches(start, lastLine)) {
      for (const row of rows) {
        const why = reasonToSkip(row)
        if (!why) visit(row)
        else if (skipped && why !== 'header') {
          for (let { line } = row; line <= row.lastLine; line++) skipped.add(why, line, filledIn(row).join(' '))
        }
      }
      await job.advance(phase, loaded)
    }
  }

  const all = names.map((name, i) => new FileColumn(name || `column_${i + 1}`, grid.notation))
  const skipped = new LeftOutLines(grid)
  const ends: { first?: R; previous?: R | undefined; last?: R } = {}
  let shortRows = 0
  const see = (row: R) => {
    const { cells, line } = row
    ends.first ??= row
    ends.previous = ends.last
    ends.last = row
    if (cells.length > names.length ? extentOf(row) > names.length : cells.length < named && !pad) {
      throw wrongWidth(row, names.length, header, headerLine !== undefined)
    }
    if (!cells[1] && extentOf(row) === 1) shortRows++
    for (const [i, column] of all.entries()) column.see(valueAt(row, i), line)
  }
  await eachRow('scanning', see, skipped)
  const { first, previous, last } = ends
  if (first && previous && last) {
    if (!job.options.firstLine && !isMarked(first)) checkIsNotUnits(first, head)
    const isApart = shortRows === 1 && last.line > previous.lastLine + 1
    if (!job.options.lastLine && !isMarked(last)) checkIsNotFooter(last, isApart)
  }
  job.leftOut.push(...skipped.parts)

  const kept = all.flatMap((column, at) => (names[at] || !column.isEmpty ? [at] : []))
  return {
    name: grid.name,
    unit: grid.unit,
    columns: kept.map((at) => all[at] as FileColumn),
    headerLine: header?.line,
    checkNames() {
      if (header && headerLine === undefined) checkIsHeader(header, head)
    },
    each: (visit, phase) =>
      eachRow(phase, (row) =>
        visit(
          kept.map((at) => valueAt(row, at)),
          row.line,
        ),
      ),
  }
}

/** The first row from `start` on that holds something, and the rows that it is compared with. */
async function headOf<R extends GridRow>(grid: Grid<R>, start: number, end: number): Promise<R[]> {
  const head: R[] = []
  for await (const { rows } of grid.batches(start, end)) {
    for (const row of rows) {
      if (row.line < start || (head.length === 0 && extentOf(row) === 0)) continue
      if (row.line > end || head.push(row) > ROWS_COMPARED) return head
    }
  }
  return head
}
