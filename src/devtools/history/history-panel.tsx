import type { Database, LogEntry } from 'offshoot'
import { useCallback, useState } from 'react'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { Scroller } from '../ui/scroller.tsx'
import { shortId, subjectOf, timeOf } from '../ui/wording.ts'
import { CommitDiff } from './commit-diff.tsx'
import { CommitGraph } from './commit-graph.tsx'
import { readGraph } from './read-graph.ts'

const PAGE = 100

export function HistoryPanel({ db }: { db: Database }) {
  const [limit, setLimit] = useState(PAGE)
  const [picked, setPicked] = useState<LogEntry>()
  const { value: graph, error } = useRead(useCallback(() => readGraph(db, limit), [db, limit]))
  if (!graph) return error ? <ErrorNotice error={error} /> : <Loading>Reading the history</Loading>
  const commit = picked ?? graph.commits[0]
  return (
    <div className="history">
      <div className="card">
        <Scroller label="Commits" className="tall">
          <CommitGraph graph={graph} selected={commit?.id} onSelect={setPicked} />
          {graph.commits.length === limit && (
            <Button kind="quiet" onClick={() => setLimit(limit + PAGE)}>
              Show older commits
            </Button>
          )}
        </Scroller>
      </div>
      {commit && (
        <section className="card padded stack" aria-label="Changes">
          <header>
            <h2>{subjectOf(commit.message)}</h2>
            <small>
              <code>{shortId(commit.id)}</code> by {commit.author.name} · {timeOf(commit.date)}
              {commit.parents.length > 1 && ' · compared with its first parent'}
            </small>
          </header>
          <CommitDiff db={db} commit={commit} />
        </section>
      )}
    </div>
  )
}
