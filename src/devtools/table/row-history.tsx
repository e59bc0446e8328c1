import type { Database, Row, Value } from 'offshoot'
import { useCallback, useState } from 'react'
import { CellValue } from '../data/cell-value.tsx'
import { keyText } from '../data/values.ts'
import { DiffCell } from '../history/table-diff.tsx'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { Dialog } from '../ui/dialog.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { Scroller } from '../ui/scroller.tsx'
import { shortId, subjectOf, timeOf } from '../ui/wording.ts'
import { type RowVersion, readRowHistory, writerOf } from './read-row-history.ts'

const PAGE = 20

interface Props {
  db: Database
  table: string
  rowKey: Value | Row
  onClose(): void
}

function Writers({ now, versions }: { now: Row; versions: readonly RowVersion[] }) {
  return (
    <Scroller label="Who wrote each cell" className="diff">
      <table>
        <thead>
          <tr>
            <th scope="col">Column</th>
            <th scope="col">Value</th>
            <th scope="col">Written by</th>
          </tr>
        </thead>
        <tbody>
          {Object.keys(now).map((column) => {
            const writer = writerOf(versions, now, column)
            return (
              <tr key={column}>
                <th scope="row">{column}</th>
                <td>
                  <CellValue value={now[column]} />
                </td>
                <td>
                  {writer?.author.name}{' '}
                  <small>{writer ? timeOf(writer.date) : 'An older commit, or a change of schema'}</small>
                </td>
              </tr>
            )
          })}
        </tbody>
      </table>
    </Scroller>
  )
}

function Version({ version: { commit, row, before, written } }: { version: RowVersion }) {
  return (
    <li>
      <strong>{subjectOf(commit.message)}</strong>{' '}
      <small>
        <code>{shortId(commit.id)}</code> by {commit.author.name} · {timeOf(commit.date)}
      </small>
      {row && before ? (
        written.map((column) => (
          <p key={column}>
            <span className="muted">{column}</span> <DiffCell row={{ before, after: row }} column={column} />
          </p>
        ))
      ) : (
        <p className="muted">{row ? 'Added the row' : before && 'Deleted the row'}</p>
      )}
    </li>
  )
}

export function RowHistory({ db, table, rowKey, onClose }: Props) {
  const [limit, setLimit] = useState(PAGE)
  const { value: [now, versions] = [], error } = useRead(
    useCallback(
      () => Promise.all([db.get(table, rowKey), readRowHistory(db, table, rowKey, limit)]),
      [db, table, rowKey, limit],
    ),
  )
  return (
    <Dialog title={`History of ${table} · ${keyText(rowKey)}`} wide onClose={onClose}>
      {(close) => (
        <>
          <ErrorNotice error={error} />
          {!versions && !error && <Loading>Reading the history</Loading>}
          {now && versions && <Writers now={now} versions={versions} />}
          <ol className="versions" aria-label="Versions">
            {versions?.map((version) => (
              <Version key={version.commit.id} version={version} />
            ))}
          </ol>
          <div className="row end">
            {versions?.length === limit && <Button onClick={() => setLimit(limit * 2)}>Show older versions</Button>}
            <Button onClick={close}>Close</Button>
          </div>
        </>
      )}
    </Dialog>
  )
}
