import { useCallback, useEffect, useRef, useState } from 'react'
import { ConflictResolver } from '../merge/conflict-resolver.tsx'
import { NoServerNotice } from '../shell/no-server-notice.tsx'
import { ServerButton } from '../shell/server-button.tsx'
import { SqlEditor } from '../sql/sql-editor.tsx'
import { gitServer } from '../state/git-server.ts'
import { useSignal } from '../state/signal.ts'
import { useAction } from '../state/use-action.ts'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { CodeSample } from './code-sample.tsx'
import { codeOf, type Lesson, type Stores } from './lesson.ts'
import { LessonPassed } from './lesson-passed.tsx'
import { LESSONS } from './lessons/index.ts'
import { connect, markTried } from './tutorial-store.ts'

interface Props {
  stores: Stores
  lesson: Lesson
  index: number
  passed: number
  /** What the check of the open lesson still misses. */
  missing?: string
}

export function LessonCard({ stores, lesson, index, passed, missing }: Props) {
  const { db } = stores
  const server = useSignal(gitServer)
  const [sql, setSql] = useState(lesson.sql)
  const action = useAction()
  const { value: tables } = useRead(useCallback(() => db.schema.tables(), [db]))
  const { value: merge } = useRead(useCallback(() => db.pendingMerge(), [db]))
  const open = index === passed
  const runnable = open && !merge && !action.busy && (!lesson.needsRemote || Boolean(server))

  // The link that led here is gone, so the keyboard carries on from the heading.
  const heading = useRef<HTMLHeadingElement>(null)
  useEffect(() => {
    if (index > 0 && document.activeElement === document.body) heading.current?.focus()
  }, [index])

  async function run() {
    if (lesson.needsRemote && server) await connect(stores, server)
    await markTried(stores, lesson)
    await lesson.run({ ...stores, sql })
  }
  const start = () => runnable && action.run(run)

  return (
    <section className="card padded stack" aria-label="Lesson">
      <div className="stack tight">
        <small>
          Step {index + 1} of {LESSONS.length}
        </small>
        <h2 ref={heading} tabIndex={-1} className="title">
          {lesson.title}
        </h2>
        <p className="muted">{lesson.text}</p>
      </div>
      <CodeSample code={codeOf(lesson)} />
      <div className="stack tight">
        <small>
          The value of <code>sql</code>, which you can edit:
        </small>
        <SqlEditor value={sql} tables={tables} onChange={setSql} onRun={start} />
      </div>
      {lesson.needsRemote && <NoServerNotice>This step needs a remote.</NoServerNotice>}
      <ErrorNotice error={action.error} />
      {open && missing && !action.busy && !action.error && <Notice tone="warn">{missing}</Notice>}
      {open && merge && <ConflictResolver merge={merge} />}
      {index < passed && <LessonPassed lesson={lesson} next={LESSONS[index + 1]} />}
      {index >= passed && !(open && merge) && (
        <div className="row">
          <Button kind="primary" busy={!runnable} onClick={start}>
            {action.busy ? 'Running…' : 'Run this step'}
          </Button>
          {sql !== lesson.sql && (
            <Button kind="quiet" onClick={() => setSql(lesson.sql)}>
              Reset the SQL
            </Button>
          )}
          {lesson.needsRemote && server && action.error && <ServerButton />}
          {!open && <small>Finish step {passed + 1} first.</small>}
        </div>
      )}
    </section>
  )
}
