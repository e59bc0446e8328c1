import type { Database, RowDiff } from 'offshoot'
import { useCallback, useState } from 'react'
import { ifMissing } from '../state/errors.ts'
import { useAction } from '../state/use-action.ts'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { count } from '../ui/wording.ts'
import { AddRow } from './add-row.tsx'
import { EditableGrid } from './editable-grid.tsx'
import { PAGE_SIZE, type PageRow, readPage, type View } from './read-page.ts'
import { RowHistory } from './row-history.tsx'
import { rowId } from './row-id.ts'

interface Props {
  db: Database
  /** Set if `db` shows the past. */
  at: string | undefined
  name: string
}

async function read(db: Database, at: string | undefined, name: string, view: View) {
  const table = await db.schema.table(name).catch(ifMissing)
  const diff = table && at ? await db.diff(`${at}~1`, at, { table: name }).catch(ifMissing) : undefined
  const changes = new Map<string, RowDiff>(diff?.rows.map((row) => [rowId(row.key), row]))
  return { page: table && (await readPage(db, table, view)), changes }
}

export function TableView({ db, at, name }: Props) {
  const [view, setView] = useState<View>({ filter: '', column: '', page: 0 })
  const [traced, setTraced] = useState<PageRow>()
  const { value, error } = useRead(useCallback(() => read(db, at, name, view), [db, at, name, view]))
  const removal = useAction()
  if (!value?.page) return error ? <ErrorNotice error={error} /> : <Loading>Reading</Loading>
  const { page, changes } = value
  const { table, rows, total, offset } = page
  const change = (changed: Partial<View>) => setView({ ...view, page: 0, ...changed })
  const turn = (by: number) => change({ page: offset / PAGE_SIZE + by })
  return (
    <>
      <div className="toolbar row">
        <input
          type="search"
          className="grow"
          aria-label="Filter"
          placeholder="Filter: abc, > 10"
          value={view.filter}
          onChange={({ target }) => change({ filter: target.value })}
        />
        <select
          aria-label="Column to filter"
          value={view.column}
          onChange={({ target }) => change({ column: target.value })}
        >
          <option value="">Any column</option>
          {table.columns.map((column) => (
            <option key={column.name} value={column.name}>
              {column.name}
            </option>
          ))}
        </select>
        {!at && <AddRow db={db} table={table} />}
      </div>
      <ErrorNotice error={removal.error} />
      <EditableGrid
        page={page}
        sort={view.sort}
        changes={changes}
        readOnly={at !== undefined}
        onSort={(sort) => change({ sort })}
        onEdit={({ key }, column, typed) => db.update(name, key, { [column]: typed })}
        onDelete={({ key }) => removal.run(() => db.delete(name, key))}
        onHistory={setTraced}
      />
      {total === 0 && <Empty title={view.filter ? 'No row matches' : 'No rows'} />}
      <footer className="card-foot row spread">
        <span role="status">
          {total > PAGE_SIZE &&
            `${(offset + 1).toLocaleString('en')}–${(offset + rows.length).toLocaleString('en')} of `}
          {count(total, 'row')}
        </span>
        {!at && total > 0 && <span>Double-click a cell, or press Enter, to edit it.</span>}
        {total > PAGE_SIZE && (
          <div className="row">
            <Button busy={offset === 0} onClick={() => turn(-1)}>
              Previous
            </Button>
            <Button busy={offset + PAGE_SIZE >= total} onClick={() => turn(1)}>
              Next
            </Button>
          </div>
        )}
      </footer>
      {traced && <RowHistory db={db} table={name} rowKey={traced.key} onClose={() => setTraced(undefined)} />}
    </>
  )
}
