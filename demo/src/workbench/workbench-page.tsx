import type { Database } from 'offshoot'
import { use, useState } from 'react'
import { useRoute } from '../state/route.ts'
import { useSignal } from '../state/signal.ts'
import { NavLinks } from '../ui/nav-links.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { DropTarget } from './drop-target.tsx'
import { FilesPanel } from './files-panel.tsx'
import { HistoryPanel } from './history-panel.tsx'
import { ImportStatus } from './import-status.tsx'
import { MergePanel } from './merge-panel.tsx'
import { QueryPanel } from './query-panel.tsx'
import { RemotePanel } from './remote-panel.tsx'
import { ScopeBar } from './scope-bar.tsx'
import { UnlockForm } from './unlock-form.tsx'
import { useImport } from './use-import.ts'
import { useScope } from './use-scope.ts'
import { workbenchStore } from './workbench-store.ts'

const TABS = [
  { id: 'query', label: 'Query' },
  { id: 'history', label: 'History' },
  { id: 'merge', label: 'Merge' },
  { id: 'files', label: 'Files' },
  { id: 'remote', label: 'Remote' },
] as const

function Workbench({ root }: { root: Database }) {
  const [, asked] = useRoute()
  const tab = (TABS.find(({ id }) => id === asked) ?? TABS[0]).id
  const scope = useScope(root)
  const importer = useImport(scope.db)
  const { db, branch, tenant } = scope
  return (
    <DropTarget onDrop={importer.start}>
      <header className="row spread bottom">
        <h1>Workbench</h1>
        <ScopeBar scope={scope} />
      </header>
      <NavLinks label="Workbench" className="tabs" base="#/workbench/" links={TABS} current={tab} />
      <ErrorNotice error={scope.error} />
      {importer.attempts.map((attempt) => (
        <ImportStatus key={attempt.file.name} attempt={attempt} importer={importer} />
      ))}
      {scope.locked && <UnlockForm key={tenant} scope={scope} />}
      {/* It stays mounted, so that the SQL being written outlives a look at another tab. */}
      <QueryPanel db={db} hidden={scope.locked || tab !== 'query'} />
      {!scope.locked && (
        <div key={`${branch} ${tenant}`} hidden={tab === 'query'}>
          {tab === 'history' && <HistoryPanel db={db} />}
          {tab === 'merge' && <MergePanel scope={scope} />}
          {tab === 'files' && <FilesPanel db={db} importer={importer} />}
          {tab === 'remote' && <RemotePanel db={db} />}
        </div>
      )}
    </DropTarget>
  )
}

export default function WorkbenchPage() {
  const root = use(useSignal(workbenchStore))
  // A reset opens a new store, of which nothing that was chosen or shown is true.
  const [shown, setShown] = useState({ root, key: 0 })
  if (shown.root !== root) setShown({ root, key: shown.key + 1 })
  return <Workbench key={shown.key} root={shown.root} />
}
