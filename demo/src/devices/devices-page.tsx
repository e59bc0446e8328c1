import { Suspense, use, useState } from 'react'
import { Loading } from '../../../src/devtools/ui/loading.tsx'
import { NoServerNotice } from '../shell/no-server-notice.tsx'
import { DeviceCard } from './device-card.tsx'
import { Install } from './install.tsx'
import { openDevices } from './list-store.ts'
import { SharedHistory } from './shared-history.tsx'

function Devices() {
  const devices = use(openDevices())
  const [used, setUsed] = useState(devices[0])
  return (
    <div className="devices">
      {devices.map((device) => (
        <DeviceCard key={device.name} device={device} hasKeys={device === used} onUse={() => setUsed(device)} />
      ))}
      <SharedHistory devices={devices} />
    </div>
  )
}

export function DevicesPage() {
  return (
    <div className="stack loose">
      <header className="hero">
        <div className="stack tight">
          <h1>
            SQLite in the browser, <em>stored in git.</em>
          </h1>
          <p className="lead">Every write is a commit. It works offline, and any git host is the sync server.</p>
        </div>
        <ol className="try" aria-label="Try it">
          <li>Switch a device offline.</li>
          <li>Edit the list on both.</li>
          <li>Go back online, and watch them merge.</li>
        </ol>
      </header>
      <NoServerNotice>Each device keeps its edits, but they need a remote to meet.</NoServerNotice>
      <Suspense fallback={<Loading>Opening two databases</Loading>}>
        <Devices />
      </Suspense>
      <p className="muted centred">
        Next, <a href="#/tutorial">branch, merge and rewind in the tutorial</a>, or{' '}
        <a href="#/workbench">bring your own data to the workbench</a>.
      </p>
      <Install />
    </div>
  )
}
