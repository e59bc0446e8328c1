import type { Database, Progress, Status, SyncOptions } from 'offshoot'
import { useRef, useState } from 'react'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { ProgressBar } from '../ui/progress-bar.tsx'
import { count, timeOf } from '../ui/wording.ts'
import { mergeSummary } from './merge-summary.ts'

const PHASES: Partial<Record<Progress['phase'], string>> = {
  receiving: 'Receiving objects',
  merging: 'Merging',
  sending: 'Sending bytes',
}

const pushSummary = ({ pushed }: { pushed: number }) => `Pushed ${count(pushed, 'commit')}.`

export function SyncControls({ db, status }: { db: Database; status: Status }) {
  const { run, busy, error, result } = useAction<string>()
  const [progress, setProgress] = useState<Progress>()
  const running = useRef<AbortController>(null)

  const start = (call: (options: SyncOptions) => Promise<string>) => () => {
    running.current = new AbortController()
    const { signal } = running.current
    setProgress(undefined)
    run(() => call({ strategy: 'manual', signal, onProgress: setProgress }))
  }
  const sync = start((options) => db.sync(options).then((done) => `${mergeSummary(done)} ${pushSummary(done)}`))

  return (
    <>
      <dl className="figures">
        <div>
          <dt>To push</dt>
          <dd>{status.ahead}</dd>
        </div>
        <div>
          <dt>To merge</dt>
          <dd>{status.behind}</dd>
        </div>
      </dl>
      <small>{status.lastSyncAt ? `Last synced ${timeOf(status.lastSyncAt)}.` : 'Never synced.'}</small>
      <div className="row">
        <Button kind="primary" busy={busy} onClick={sync}>
          Sync
        </Button>
        <Button busy={busy} onClick={start((options) => db.pull(options).then(mergeSummary))}>
          Pull
        </Button>
        <Button busy={busy} onClick={start((options) => db.push(options).then(pushSummary))}>
          Push
        </Button>
        {busy && (
          <Button kind="quiet" onClick={() => running.current?.abort()}>
            Cancel
          </Button>
        )}
      </div>
      {busy && <ProgressBar label={(progress && PHASES[progress.phase]) ?? 'Connecting'} progress={progress} />}
      <ErrorNotice error={error} />
      {result && <Notice tone="good">{result}</Notice>}
    </>
  )
}
