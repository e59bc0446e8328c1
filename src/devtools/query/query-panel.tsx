import type { Database } from 'offshoot'
import { useCallback, useMemo, useRef, useState } from 'react'
import { TimeSlider } from '../history/time-slider.tsx'
import { splitScript } from '../sql/script.ts'
import { SqlEditor } from '../sql/sql-editor.tsx'
import { useAction } from '../state/use-action.ts'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { count, shortId } from '../ui/wording.ts'
import { QueryResult, type Shown, useAnswer } from './query-result.tsx'
import { type Example, SchemaList } from './schema-list.tsx'

interface Props {
  db: Database
  examples?: readonly Example[]
  hidden: boolean
}

export function QueryPanel({ db, examples = [], hidden }: Props) {
  const first = examples[0]?.sql
  const [text, setText] = useState(first ?? '')
  // A query runs again after each change, so one stop ends it for good, along with the script under way.
  const stopper = useRef(new AbortController())
  const [shown, setShown] = useState<Shown | undefined>(
    first ? { sql: first, signal: stopper.current.signal } : undefined,
  )
  const [past, setPast] = useState<{ db: Database; at?: string }>()
  const at = past?.db === db ? past.at : undefined
  const handle = useMemo(() => (at ? db.at(at) : db), [db, at])
  const { value: tables } = useRead(useCallback(() => handle.schema.tables(), [handle]))
  const answer = useAnswer(db, at, hidden || (tables?.length === 0 && shown?.sql === first) ? undefined : shown)
  const action = useAction<{ db: Database; summary?: string }>()

  async function execute(script: string) {
    const { signal } = stopper.current
    const { writes, last } = splitScript(script)
    const written = writes.trim() ? await handle.exec(writes, undefined, { signal }) : undefined
    if (last?.onlyReads) setShown({ sql: last.sql, signal })
    else if (last) setShown({ db, result: await handle.raw(last.sql, undefined, { signal }) })
    if (!written?.commit) return { db, summary: written && 'Nothing changed, so there is no new commit.' }
    return { db, summary: `Committed ${shortId(written.commit)}: ${count(written.changes, 'row')} changed.` }
  }
  const run = (script: string) => action.busy || action.run(() => execute(script))

  function stop() {
    stopper.current.abort()
    stopper.current = new AbortController()
  }

  function browse(sql: string) {
    setText(sql)
    run(sql)
  }

  if (hidden) return null
  return (
    <div className="query">
      <div className="stack">
        <SqlEditor value={text} tables={tables} onChange={setText} onRun={run} />
        <div className="row">
          <Button kind="primary" busy={action.busy} onClick={() => run(text)}>
            {action.busy ? 'Running…' : 'Run'}
          </Button>
          <Button busy={!action.busy && !answer.running} onClick={stop}>
            Stop
          </Button>
          <small>Ctrl or ⌘ + Enter runs. Ctrl + Space completes.</small>
        </div>
        <ErrorNotice error={action.error} />
        {action.result?.db === db && action.result.summary && <Notice tone="good">{action.result.summary}</Notice>}
        <div className="card">
          <TimeSlider db={db} at={at} onChange={(commit) => setPast({ db, at: commit })} />
          <QueryResult answer={answer} />
        </div>
      </div>
      <SchemaList tables={tables} examples={examples} onBrowse={browse} onExample={setText} />
    </div>
  )
}
