import { OffshootProvider } from 'offshoot/react'
import { useCallback, useEffect, useState } from 'react'
import { useUndo } from '../../../src/devtools/history/undo.tsx'
import { useSignal } from '../../../src/devtools/state/signal.ts'
import { useLoad } from '../../../src/devtools/state/use-read.ts'
import { setOrigin } from '../../../src/devtools/sync/set-origin.ts'
import { ErrorNotice } from '../../../src/devtools/ui/notice.tsx'
import { gitServer, remoteOn } from '../state/git-server.ts'
import { readSetting, writeSetting } from '../state/settings.ts'
import type { Device } from './list-store.ts'
import { PackingList } from './packing-list.tsx'
import { SyncLine } from './sync-line.tsx'

interface Props {
  device: Device
  /** The keys for undo and redo go to the device that was used last. */
  hasKeys: boolean
  onUse(): void
}

export function DeviceCard({ device: { name, db }, hasKeys, onUse }: Props) {
  const server = useSignal(gitServer)
  const [online, setOnline] = useState(() => !readSetting(`offline-${name}`))
  const origin = useLoad(useCallback(async () => server && setOrigin(db, remoteOn(server, 'list')), [db, server]))
  const connected = Boolean(server) && !origin.loading && !origin.error

  const undo = useUndo(db)
  useEffect(() => {
    if (!hasKeys) return
    addEventListener('keydown', undo.onKeyDown)
    return () => removeEventListener('keydown', undo.onKeyDown)
  }, [hasKeys, undo.onKeyDown])

  function toggle() {
    writeSetting(`offline-${name}`, online ? 'yes' : null)
    setOnline(!online)
  }

  return (
    <OffshootProvider db={db} autoSync={online && connected}>
      <section className="card device" aria-label={name} data-online={online} onFocus={onUse} onPointerDown={onUse}>
        <header className="card-head">
          <h2>{name}</h2>
          <button
            type="button"
            role="switch"
            className="switch"
            aria-checked={online}
            aria-label="Online"
            onClick={toggle}
          >
            {online ? 'Online' : 'Offline'}
          </button>
        </header>
        <PackingList db={db} undo={undo} />
        <ErrorNotice error={origin.error ?? undo.error} />
        <SyncLine db={db} online={online} />
      </section>
    </OffshootProvider>
  )
}
