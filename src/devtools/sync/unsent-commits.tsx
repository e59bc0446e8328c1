import type { Database, Status } from 'offshoot'
import { useCallback } from 'react'
import { CommitGraph } from '../history/commit-graph.tsx'
import { ifMissing } from '../state/errors.ts'
import { useRead } from '../state/use-read.ts'
import { ErrorNotice } from '../ui/notice.tsx'
import { Scroller } from '../ui/scroller.tsx'

const LIMIT = 100

export function UnsentCommits({ db, status: { branch, ahead } }: { db: Database; status: Status }) {
  const { value: commits, error } = useRead(
    useCallback(async () => {
      const limit = Math.min(ahead, LIMIT)
      return (await db.log({ since: `origin/${branch}`, limit }).catch(ifMissing)) ?? db.log({ limit })
    }, [db, branch, ahead]),
  )
  if (ahead === 0) return null
  return (
    <div className="card">
      <header className="card-head">
        <h2>Only on this device</h2>
        {ahead > LIMIT && <small>The newest {LIMIT}</small>}
      </header>
      <ErrorNotice error={error} />
      <Scroller label="Unsent commits" className="short">
        {commits && commits.length > 0 && <CommitGraph graph={{ commits, labels: [] }} />}
      </Scroller>
    </div>
  )
}
