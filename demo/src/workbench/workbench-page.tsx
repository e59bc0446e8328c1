import type { Database } from 'offshoot'
import { use, useState } from 'react'
import { Inspector } from '../../../src/devtools/inspector.tsx'
import { useSignal } from '../../../src/devtools/state/signal.ts'
import type { RemoteAdvice } from '../../../src/devtools/sync/remote-form.tsx'
import { DialogButton } from '../../../src/devtools/ui/dialog-button.tsx'
import { Notice } from '../../../src/devtools/ui/notice.tsx'
import { type GitServer, gitServer, OWN_SERVER, remoteOn } from '../state/git-server.ts'
import { useRoute } from '../state/route.ts'
import { EXAMPLES } from './sample.ts'
import { resetWorkbench, workbenchStore } from './workbench-store.ts'

function adviceFor(server: GitServer | null | undefined): RemoteAdvice {
  return {
    suggested: server ? remoteOn(server, 'workbench') : undefined,
    proxyHint: server?.url === OWN_SERVER ? `This host has one at ${location.origin}/proxy.` : undefined,
    notice: server === null && (
      <Notice tone="warn">
        <strong>This host has no git server.</strong> Enter a repository of your own: on any git host through a proxy,
        or on <code>npx offshoot serve</code>.
      </Notice>
    ),
  }
}

function Reset({ db }: { db: Database }) {
  return (
    <div className="card padded row spread">
      <p className="muted grow">Done with this data?</p>
      <DialogButton
        label="Reset the workbench"
        confirm="Erase everything"
        onSubmit={(fields) => resetWorkbench(db, fields('sample') !== '')}
      >
        <p>
          This erases every branch, tenant and commit of the workbench from this browser. What was pushed stays on its
          remote.
        </p>
        <label className="row">
          <input type="checkbox" name="sample" defaultChecked /> Start with the sample bookshop
        </label>
      </DialogButton>
    </div>
  )
}

/** The inspector of `offshoot/devtools`, on a sample store. */
export default function WorkbenchPage() {
  const db = use(useSignal(workbenchStore))
  const [, tab = 'query'] = useRoute()
  const server = useSignal(gitServer)
  // A reset opens a new store, of which nothing that was chosen or shown is true.
  const [shown, setShown] = useState({ db, key: 0 })
  if (shown.db !== db) setShown({ db, key: shown.key + 1 })
  return (
    <Inspector
      key={shown.key}
      db={shown.db}
      title={<h1>Workbench</h1>}
      tab={tab}
      onTab={(id) => location.assign(`#/workbench/${id}`)}
      examples={EXAMPLES}
      remote={adviceFor(server)}
      besideExport={<Reset db={shown.db} />}
    />
  )
}
