import type { RawResult } from 'offshoot'
import { useMemo, useState } from 'react'
import { Empty } from '../ui/empty.tsx'
import { Scroller } from '../ui/scroller.tsx'
import { CellValue } from './cell-value.tsx'
import { changedCells } from './changed-cells.ts'
import { isNumber, textOf } from './values.ts'

const ROW_HEIGHT = 34
/** More than the tallest grid shows, with a margin above and below. */
const DRAWN = 48
const MARGIN = 12
/** Firefox lays out nothing taller than about 17 million pixels. */
const MAX_ROWS = 500_000

function measure({ columns, rows }: RawResult) {
  const sample = [...rows.slice(0, 50), ...rows.slice(-10)]
  return columns.map((name, position) => ({
    name,
    position,
    className: sample.some((row) => isNumber(row[position])) ? 'number' : undefined,
    width: 4 + Math.min(48, Math.max(name.length, ...sample.map((row) => textOf(row[position]).length))),
  }))
}

interface Props {
  label: string
  result: RawResult
  /** An earlier result. The cells that differ from it are marked. */
  before?: RawResult
}

/** Draws only the rows near the view. */
export function ResultGrid({ label, result, before }: Props) {
  const { rows } = result
  const [top, setTop] = useState(0)
  const columns = useMemo(() => measure(result), [result])
  const isChanged = useMemo(() => before && changedCells(before, result), [before, result])
  if (rows.length === 0) return <Empty title="No rows" />

  const total = Math.min(rows.length, MAX_ROWS)
  const first = Math.max(0, Math.min(top - MARGIN, total - DRAWN))
  const drawn = rows.slice(first, first + DRAWN).map((row, i) => ({ row, index: first + i }))
  const width = columns.reduce((sum, column) => sum + column.width, 0)
  return (
    <>
      <Scroller
        label={label}
        className="grid"
        onScroll={(event) => setTop(Math.floor(event.currentTarget.scrollTop / ROW_HEIGHT))}
      >
        <div style={{ height: (total + 1) * ROW_HEIGHT, paddingTop: first * ROW_HEIGHT }}>
          <table aria-rowcount={total + 1} style={{ minWidth: `${width}ch` }}>
            <thead>
              <tr aria-rowindex={1} style={{ height: ROW_HEIGHT }}>
                {columns.map(({ name, position, className, width }) => (
                  <th key={position} scope="col" className={className} style={{ width: `${width}ch` }}>
                    {name}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {drawn.map(({ row, index }) => (
                <tr key={index} aria-rowindex={index + 2} style={{ height: ROW_HEIGHT }}>
                  {columns.map(({ position, className }) => (
                    <td
                      key={position}
                      className={className}
                      title={textOf(row[position])}
                      data-changed={isChanged?.(row, position) || undefined}
                    >
                      <CellValue value={row[position]} />
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      </Scroller>
      {rows.length > total && <p className="card-foot">The grid stops at row {total.toLocaleString('en')}.</p>}
    </>
  )
}
