import type { Database, SyncStatus } from 'offshoot'
import { useSyncStatus } from 'offshoot/react'
import { useCallback, useEffect } from 'react'
import { announceChange } from '../../../src/devtools/state/changes.ts'
import { useSignal } from '../../../src/devtools/state/signal.ts'
import { useRead } from '../../../src/devtools/state/use-read.ts'
import { count } from '../../../src/devtools/ui/wording.ts'
import { gitServer } from '../state/git-server.ts'

function describe(sync: SyncStatus | undefined, waiting: string): [tone: string, text: string] {
  if (sync?.state === 'offline') return ['warn', `Cannot reach the remote · ${waiting}`]
  if (sync?.error?.code === 'AUTH') return ['bad', 'The server wants its token. Enter it under Change server.']
  if (sync?.error) return ['bad', sync.error.message]
  if (sync?.state === 'pending') return ['warn', 'A merge is waiting to be resolved']
  return sync?.lastSyncAt && sync.ahead + sync.behind === 0 ? ['good', 'In sync'] : ['', 'Syncing…']
}

export function SyncLine({ db, online }: { db: Database; online: boolean }) {
  const server = useSignal(gitServer)
  const sync = useSyncStatus()
  const ahead = useRead(useCallback(() => db.status(), [db])).value?.ahead
  const waiting = ahead ? `${count(ahead, 'commit')} to push` : 'nothing to push'

  // A push makes no commit, so `watch` does not tell of it.
  useEffect(() => {
    if (sync && sync.ahead !== ahead) announceChange()
  }, [sync, ahead])

  const reason = !online ? 'Offline' : server === null && 'No remote'
  const [tone, text] = reason
    ? ['warn', `${reason} · ${waiting}`]
    : describe(sync && { ...sync, ahead: ahead ?? 1 }, waiting)
  return (
    <footer className="card-foot">
      <span className={`status ${tone}`} role="status">
        {text}
      </span>
    </footer>
  )
}
