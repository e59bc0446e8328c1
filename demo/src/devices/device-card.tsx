import { OffshootProvider } from 'offshoot/react'
import { useCallback, useState } from 'react'
import { gitServer, remoteOn } from '../state/git-server.ts'
import { readSetting, writeSetting } from '../state/settings.ts'
import { useSignal } from '../state/signal.ts'
import { setOrigin } from '../state/stores.ts'
import { useLoad } from '../state/use-read.ts'
import { ErrorNotice } from '../ui/notice.tsx'
import type { Device } from './list-store.ts'
import { PackingList } from './packing-list.tsx'
import { SyncLine } from './sync-line.tsx'

export function DeviceCard({ device: { name, db } }: { device: Device }) {
  const server = useSignal(gitServer)
  const [online, setOnline] = useState(() => !readSetting(`offline-${name}`))
  const origin = useLoad(useCallback(async () => server && setOrigin(db, remoteOn(server, 'list')), [db, server]))
  const connected = Boolean(server) && !origin.loading && !origin.error

  function toggle() {
    writeSetting(`offline-${name}`, online ? 'yes' : null)
    setOnline(!online)
  }

  return (
    <OffshootProvider db={db} autoSync={online && connected}>
      <section className="card device" aria-label={name} data-online={online}>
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
        <PackingList db={db} />
        <ErrorNotice error={origin.error} />
        <SyncLine db={db} online={online} />
      </section>
    </OffshootProvider>
  )
}
