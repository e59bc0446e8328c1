import type { Database, LogEntry } from 'offshoot'
import { useCallback, useId } from 'react'
import { useAction } from '../state/use-action.ts'
import { useLoad, useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { shortId, subjectOf, timeOf } from '../ui/wording.ts'
import { changeSummary } from './change-summary.ts'

/** The states that the branch itself went through, oldest first. */
async function readTimeline(db: Database): Promise<LogEntry[]> {
  const log = await db.log({ limit: 1000 })
  const byId = new Map(log.map((commit) => [commit.id, commit]))
  const line: LogEntry[] = []
  for (let commit = log[0]; commit; commit = byId.get(commit.parents[0] ?? '')) line.unshift(commit)
  return line
}

interface Props {
  db: Database
  /** A commit of the past, or undefined for now. */
  at: string | undefined
  onChange(at: string | undefined): void
}

export function TimeSlider({ db, at, onChange }: Props) {
  const id = useId()
  const { value: line = [], error } = useRead(useCallback(() => readTimeline(db), [db]))
  const restore = useAction()
  const last = Math.max(0, line.length - 1)
  const found = line.findIndex((commit) => commit.id === at)
  const index = found < 0 ? last : found
  const commit = line[index]
  const shown = at ? commit : undefined
  const { value: summary } = useLoad(useCallback(async () => shown && changeSummary(db, shown), [db, shown]))
  const caption = commit ? `${at ? timeOf(commit.date) : 'Now'} · ${subjectOf(commit.message)}` : 'No commits yet'
  return (
    <div className="time-slider" data-past={at !== undefined}>
      <div className="row">
        <label htmlFor={id}>Time travel</label>
        <input
          id={id}
          className="grow"
          type="range"
          max={last}
          value={index}
          disabled={last === 0}
          aria-valuetext={caption}
          onChange={({ target }) =>
            onChange(target.valueAsNumber === last ? undefined : line[target.valueAsNumber]?.id)
          }
        />
      </div>
      <div className="row spread">
        <small className="clip grow">
          {caption} {commit && <code>({shortId(commit.id)})</code>}
          {at && summary && <mark>{summary}</mark>}
        </small>
        {at && (
          <div className="row">
            <Button kind="quiet" onClick={() => onChange(undefined)}>
              Back to now
            </Button>
            <Button
              busy={restore.busy}
              onClick={() => restore.run(() => db.restore(at).then(() => onChange(undefined)))}
            >
              Restore this version
            </Button>
          </div>
        )}
      </div>
      <ErrorNotice error={restore.error ?? error} />
    </div>
  )
}
