import type { Row } from 'offshoot'
import type { ReactNode } from 'react'
import { ResultGrid } from '../data/result-grid.tsx'
import { Empty } from '../ui/empty.tsx'

interface Props {
  branch: string
  /** Undefined while the table does not exist. */
  rows: readonly Row[] | undefined
  children?: ReactNode
}

export function PlantsCard({ branch, rows, children }: Props) {
  return (
    <div className="card">
      <header className="card-head">
        <h2>
          plants <b className="tag">{branch}</b>
        </h2>
      </header>
      {children}
      {rows ? (
        <ResultGrid
          label={`Plants on ${branch}`}
          result={{ columns: Object.keys(rows[0] ?? {}), rows: rows.map(Object.values) }}
        />
      ) : (
        <Empty title="No table yet">Run the step, and its rows appear here.</Empty>
      )}
    </div>
  )
}
