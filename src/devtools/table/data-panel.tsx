import type { Database } from 'offshoot'
import { type ReactNode, useCallback, useMemo, useState } from 'react'
import { TimeSlider } from '../history/time-slider.tsx'
import { useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { TableView } from './table-view.tsx'

interface Props {
  db: Database
  table: string | undefined
  onTable(name: string): void
  /** Stands under the list of tables. */
  children: ReactNode
}

export function DataPanel({ db, table: asked, onTable, children }: Props) {
  const [at, setAt] = useState<string>()
  const handle = useMemo(() => (at ? db.at(at) : db), [db, at])
  const { value: tables, error } = useRead(useCallback(() => handle.schema.tables(), [handle]))
  if (!tables && !error) return <Loading>Reading the schema</Loading>
  const table = tables?.find(({ name }) => name === asked) ?? tables?.[0]
  return (
    <div className="data">
      <section className="schema stack tight" aria-label="Tables">
        <h2>Tables</h2>
        <div className="table-list">
          {tables?.map(({ name }) => (
            <button
              key={name}
              type="button"
              className="clip"
              aria-pressed={name === table?.name}
              onClick={() => onTable(name)}
            >
              {name}
            </button>
          ))}
        </div>
        {children}
      </section>
      <div className="card">
        <TimeSlider db={db} at={at} onChange={setAt} />
        <ErrorNotice error={error} />
        {table ? (
          <TableView key={table.name} db={handle} at={at} name={table.name} />
        ) : (
          !error && <Empty title="No tables yet">Create one under Query, or import a file.</Empty>
        )}
      </div>
    </div>
  )
}
