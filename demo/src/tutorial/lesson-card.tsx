import { useCallback, useEffect, useRef, useState } from 'react'
import { ConflictResolver } from '../../../src/devtools/merge/conflict-resolver.tsx'
import { SqlEditor } from '../../../src/devtools/sql/sql-editor.tsx'
import { useSignal } from '../../../src/devtools/state/signal.ts'
import { useAction } from '../../../src/devtools/state/use-action.ts'
import { useRead } from '../../../src/devtools/state/use-read.ts'
import { Button } from '../../../src/devtools/ui/button.tsx'
import { ErrorNotice, Notice } from '../../../src/devtools/ui/notice.tsx'
import { NoServerNotice } from '../shell/no-server-notice.tsx'
import { ServerButton } from '../shell/server-button.tsx'
import { gitServer } from '../state/git-server.ts'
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
  const [sql, setSql] = useState(lesson.sql ?? '')
  const { value: file, error } = useRead(useCallback(async () => lesson.readFile?.(db), [lesson, db]))
  const [typed, setTyped] = useState<string>()
  const text = typed ?? file?.text ?? ''
  const action = useAction()
  const { value: tables } = useRead(useCallback(() => db.schema.tables(), [db]))
  const { value: merge } = useRead(useCallback(() => db.pendingMerge(), [db]))
  const open = index === passed
  const runnable =
    open && !merge && !action.busy && (!lesson.needsRemote || Boolean(server)) && (!lesson.readFile || Boolean(file))

  // The link that led here is gone, so the keyboard carries on from the heading.
  const heading = useRef<HTMLHeadingElement>(null)
  useEffect(() => {
    if (index > 0 && document.activeElement === document.body) heading.current?.focus()
  }, [index])

  async function run(sql: string) {
    if (lesson.needsRemote && server) await connect(stores, server)
    await markTried(stores, lesson)
    await lesson.run({ ...stores, sql, filepath: file?.filepath ?? '', text })
  }
  const start = (script: string) => runnable && action.run(() => run(script))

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
          The value of <code>{lesson.readFile ? 'text' : 'sql'}</code>, which you can edit
          {file && (
            <>
              , from <code>{file.filepath}</code>
            </>
          )}
          :
        </small>
        {lesson.readFile ? (
          <textarea
            className="file-text short"
            aria-label="File"
            spellCheck={false}
            placeholder="The table has no rows yet."
            value={text}
            onChange={({ target }) => setTyped(target.value)}
          />
        ) : (
          <SqlEditor value={sql} tables={tables} onChange={setSql} onRun={start} />
        )}
      </div>
      {lesson.needsRemote && <NoServerNotice>This step needs a remote.</NoServerNotice>}
      <ErrorNotice error={action.error ?? error} />
      {open && missing && !action.busy && !action.error && <Notice tone="warn">{missing}</Notice>}
      {open && merge && <ConflictResolver db={db} merge={merge} />}
      {index < passed && <LessonPassed lesson={lesson} next={LESSONS[index + 1]} />}
      {index >= passed && !(open && merge) && (
        <div className="row">
          <Button kind="primary" busy={!runnable} onClick={() => start(sql)}>
            {action.busy ? 'Running…' : 'Run this step'}
          </Button>
          {typed !== undefined && (
            <Button kind="quiet" onClick={() => setTyped(undefined)}>
              Reset the file
            </Button>
          )}
          {lesson.sql && sql !== lesson.sql && (
            <Button kind="quiet" onClick={() => setSql(lesson.sql ?? '')}>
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
