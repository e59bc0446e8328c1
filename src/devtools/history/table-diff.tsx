import type { RowDiff } from 'offshoot'
import { useState } from 'react'
import { CellValue } from '../data/cell-value.tsx'
import { columnsOf, sameValue } from '../data/values.ts'
import { Button } from '../ui/button.tsx'
import { Scroller } from '../ui/scroller.tsx'
import { count } from '../ui/wording.ts'
import { kindOf } from './change-summary.ts'

const PAGE = 50

export function DiffCell({
  row: { before, after },
  column,
}: {
  row: Pick<RowDiff, 'before' | 'after'>
  column: string
}) {
  if (!before || !after || sameValue(before[column], after[column])) {
    return <CellValue value={(after ?? before)?.[column]} />
  }
  return (
    <>
      {column in before && (
        <del>
          <CellValue value={before[column]} />
        </del>
      )}{' '}
      {column in after && (
        <ins>
          <CellValue value={after[column]} />
        </ins>
      )}
    </>
  )
}

export function TableDiff({ name, rows }: { name: string; rows: readonly RowDiff[] }) {
  const [limit, setLimit] = useState(PAGE)
  const shown = rows.slice(0, limit)
  const columns = columnsOf(shown.flatMap(({ before, after }) => [after, before]))
  // A phone has room for the columns that changed, and the first two to tell the rows by.
  const classOf = (column: string) =>
    columns.indexOf(column) > 1 && shown.every(({ before, after }) => sameValue(before?.[column], after?.[column]))
      ? 'untouched'
      : undefined
  return (
    <div className="stack tight">
      <h3>
        {name} <small>{count(rows.length, 'row')}</small>
      </h3>
      <Scroller label={`Changes to ${name}`} className="diff">
        <table>
          <thead>
            <tr>
              <th scope="col">Change</th>
              {columns.map((column) => (
                <th key={column} scope="col" className={classOf(column)}>
                  {column}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row, index) => (
              // biome-ignore lint/suspicious/noArrayIndexKey: A commit's rows never change places.
              <tr key={index} className={kindOf(row)}>
                <th scope="row">{kindOf(row)}</th>
                {columns.map((column) => (
                  <td key={column} className={classOf(column)}>
                    <DiffCell row={row} column={column} />
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      {rows.length > limit && <Button onClick={() => setLimit(limit * 2)}>Show more rows</Button>}
    </div>
  )
}
