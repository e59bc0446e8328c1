import type { Row } from 'offshoot'
import type { ReactNode } from 'react'
import { ResultGrid } from '../../../src/devtools/data/result-grid.tsx'
import { Empty } from '../../../src/devtools/ui/empty.tsx'

interface Props {
  branch: string
  /** Undefined while the table does not exist. */
  rows: readonly Row[] | undefined
  /** In the past: the rows one commit earlier. */
  before?: readonly Row[]
  children?: ReactNode
}

const toResult = (rows: readonly Row[]) => ({ columns: Object.keys(rows[0] ?? {}), rows: rows.map(Object.values) })

export function PlantsCard({ branch, rows, before, children }: Props) {
  return (
    <div className="card">
      <header className="card-head">
        <h2>
          plants <b className="tag">{branch}</b>
        </h2>
      </header>
      {children}
      {rows ? (
        <ResultGrid label={`Plants on ${branch}`} result={toResult(rows)} before={before && toResult(before)} />
      ) : (
        <Empty title="No table yet">Run the step, and its rows appear here.</Empty>
      )}
    </div>
  )
}
