import type { Database, Progress, Status, SyncOptions } from 'offshoot'
import { useRef, useState } from 'react'
import { mergeSummary } from '../merge/merge-summary.ts'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { FormDialog } from '../ui/dialog-button.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { ProgressBar } from '../ui/progress-bar.tsx'
import { count, timeOf } from '../ui/wording.ts'
import { isUnrelated } from './unrelated.ts'

const PHASES: Partial<Record<Progress['phase'], string>> = {
  receiving: 'Receiving objects',
  merging: 'Merging',
  sending: 'Sending bytes',
}

type Transfer = (options: SyncOptions) => Promise<string>

const pushSummary = ({ pushed }: { pushed: number }) => `Pushed ${count(pushed, 'commit')}.`

export function SyncControls({ db, status }: { db: Database; status: Status }) {
  const { run, busy, error, result } = useAction<string | undefined>()
  const [progress, setProgress] = useState<Progress>()
  const running = useRef<AbortController>(null)
  const [held, setHeld] = useState<{ transfer: Transfer }>()

  const start =
    (transfer: Transfer, allowUnrelated = false) =>
    () => {
      running.current = new AbortController()
      const options = {
        strategy: 'manual',
        signal: running.current.signal,
        onProgress: setProgress,
        allowUnrelated,
      } as const
      setProgress(undefined)
      run(async () => {
        if (allowUnrelated || !(await isUnrelated(db, options))) return transfer(options)
        setHeld({ transfer })
      })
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
      {held && (
        <FormDialog
          label="This remote holds other data"
          confirm="Join them"
          onSubmit={async () => start(held.transfer, true)()}
          onClose={() => setHeld(undefined)}
        >
          <p>
            It has no commit in common with this store, so nothing was merged or sent. Joining them mixes the tables and
            rows of both, and a sync then brings this store's rows to everyone who uses that remote.
          </p>
        </FormDialog>
      )}
    </>
  )
}
