import type { Database } from 'offshoot'
import { useCallback, useMemo, useState } from 'react'
import { TimeSlider } from '../history/time-slider.tsx'
import { splitScript } from '../sql/script.ts'
import { SqlEditor } from '../sql/sql-editor.tsx'
import { useAction } from '../state/use-action.ts'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { count, shortId } from '../ui/wording.ts'
import { QueryResult, type Shown } from './query-result.tsx'
import { FIRST_QUERY } from './sample.ts'
import { SchemaList } from './schema-list.tsx'

export function QueryPanel({ db, hidden }: { db: Database; hidden: boolean }) {
  const [text, setText] = useState(FIRST_QUERY)
  const [shown, setShown] = useState<Shown>({ sql: FIRST_QUERY })
  const [past, setPast] = useState<{ db: Database; at?: string }>()
  const at = past?.db === db ? past.at : undefined
  const handle = useMemo(() => (at ? db.at(at) : db), [db, at])
  const { value: tables } = useRead(useCallback(() => handle.schema.tables(), [handle]))
  const action = useAction<{ db: Database; summary?: string }>()

  async function execute(script: string) {
    const { writes, last } = splitScript(script)
    const written = writes.trim() ? await handle.exec(writes) : undefined
    if (last) setShown(last.onlyReads ? { sql: last.sql } : { db, result: await handle.raw(last.sql) })
    if (!written?.commit) return { db, summary: written && 'Nothing changed, so there is no new commit.' }
    return { db, summary: `Committed ${shortId(written.commit)}: ${count(written.changes, 'row')} changed.` }
  }
  const run = (script: string) => action.busy || action.run(() => execute(script))

  function browse(sql: string) {
    setText(sql)
    run(sql)
  }

  if (hidden) return null
  return (
    <div className="query">
      <div className="stack">
        <SqlEditor value={text} tables={tables} onChange={setText} onRun={() => run(text)} />
        <div className="row">
          <Button kind="primary" busy={action.busy} onClick={() => run(text)}>
            {action.busy ? 'Running…' : 'Run'}
          </Button>
          <small>Ctrl or ⌘ + Enter runs. Ctrl + Space completes.</small>
        </div>
        <ErrorNotice error={action.error} />
        {action.result?.db === db && action.result.summary && <Notice tone="good">{action.result.summary}</Notice>}
        <div className="card">
          <TimeSlider db={db} at={at} onChange={(commit) => setPast({ db, at: commit })} />
          <QueryResult
            db={db}
            handle={handle}
            shown={tables?.length === 0 && shown.sql === FIRST_QUERY ? undefined : shown}
          />
        </div>
      </div>
      <SchemaList tables={tables} onBrowse={browse} onExample={setText} />
    </div>
  )
}
