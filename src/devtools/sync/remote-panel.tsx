import type { Database } from 'offshoot'
import { useCallback } from 'react'
import { useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { type RemoteAdvice, RemoteForm } from './remote-form.tsx'
import { SyncControls } from './sync-controls.tsx'
import { UnsentCommits } from './unsent-commits.tsx'

export function RemotePanel({ db, advice }: { db: Database; advice?: RemoteAdvice }) {
  const { value, error } = useRead(useCallback(() => Promise.all([db.remotes.list(), db.status()]), [db]))
  if (!value) return error ? <ErrorNotice error={error} /> : <Loading>Reading the settings</Loading>
  const [remotes, status] = value
  const origin = remotes.find(({ name }) => name === 'origin')
  return (
    <div className="halves">
      <RemoteForm db={db} origin={origin} advice={advice} />
      <div className="stack">
        <section className="card padded stack" aria-label="Sync">
          <h2>Sync {status.branch}</h2>
          {origin ? (
            <SyncControls key={origin.url} db={db} status={status} />
          ) : (
            <Empty title="Syncing needs a remote">Save the address of a git repository first.</Empty>
          )}
        </section>
        {origin && <UnsentCommits db={db} status={status} />}
      </div>
    </div>
  )
}
