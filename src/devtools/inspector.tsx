import type { Database } from 'offshoot'
import { lazy, type ReactNode, Suspense, useEffect, useState } from 'react'
import { DropTarget } from './files/drop-target.tsx'
import { FilesPanel } from './files/files-panel.tsx'
import { ImportButton } from './files/import-button.tsx'
import { ImportStatus } from './files/import-status.tsx'
import { useImport } from './files/use-import.ts'
import { HistoryPanel } from './history/history-panel.tsx'
import { UndoButtons, useUndo } from './history/undo.tsx'
import { MergePanel } from './merge/merge-panel.tsx'
import { QueryPanel } from './query/query-panel.tsx'
import type { Example } from './query/schema-list.tsx'
import { ScopeBar } from './scope/scope-bar.tsx'
import { UnlockForm } from './scope/unlock-form.tsx'
import { useScope } from './scope/use-scope.ts'
import { followCommits } from './state/changes.ts'
import type { RemoteAdvice } from './sync/remote-form.tsx'
import { RemotePanel } from './sync/remote-panel.tsx'
import { SyncBadge } from './sync/sync-badge.tsx'
import { DataPanel } from './table/data-panel.tsx'
import { Loading } from './ui/loading.tsx'
import { ErrorNotice } from './ui/notice.tsx'

const RepositoryPanel = lazy(() => import('./repository/repository-panel.tsx'))

const TABS = [
  { id: 'data', label: 'Data' },
  { id: 'query', label: 'Query' },
  { id: 'history', label: 'History' },
  { id: 'merge', label: 'Merge' },
  { id: 'repository', label: 'Repository' },
  { id: 'files', label: 'Import and export' },
  { id: 'remote', label: 'Remote' },
] as const

/** What the demo's workbench adds. */
interface Extras {
  /** The editor starts with the first. */
  examples?: readonly Example[]
  remote?: RemoteAdvice
  besideExport?: ReactNode
}

interface Props extends Extras {
  db: Database
  title: ReactNode
  tab: string | undefined
  onTab(tab: string): void
}

export function Inspector({ db: root, title, tab: asked, onTab, examples, remote, besideExport }: Props) {
  const tab = (TABS.find(({ id }) => id === asked) ?? TABS[0]).id
  const scope = useScope(root)
  const { db, branch, tenant, locked } = scope
  const [table, setTable] = useState<string>()
  const undo = useUndo(db)
  const importer = useImport(db, (name) => {
    setTable(name)
    onTab('data')
  })
  useEffect(() => followCommits(root), [root])

  return (
    <DropTarget onDrop={importer.start} onKeyDown={undo.onKeyDown}>
      <header className="row spread">
        <div className="row">
          {title}
          <SyncBadge db={db} />
        </div>
        <ScopeBar scope={scope} />
      </header>
      <div className="tab-bar">
        <nav aria-label="Views" className="tabs">
          {TABS.map(({ id, label }) => (
            <button key={id} type="button" aria-current={id === tab ? 'page' : undefined} onClick={() => onTab(id)}>
              {label}
            </button>
          ))}
        </nav>
        <UndoButtons undo={undo} />
      </div>
      <ErrorNotice error={scope.error ?? undo.error} />
      {importer.attempts.map((attempt) => (
        <ImportStatus key={attempt.file.name} attempt={attempt} importer={importer} />
      ))}
      {locked && <UnlockForm key={tenant} scope={scope} />}
      {/* It stays mounted, so that the SQL being written outlives a look at another tab. */}
      <QueryPanel db={db} examples={examples} hidden={locked || tab !== 'query'} />
      {!locked && (
        <div key={`${branch} ${tenant}`} hidden={tab === 'query'}>
          {tab === 'data' && (
            <DataPanel db={db} table={table} onTable={setTable}>
              <ImportButton importer={importer}>Import a file</ImportButton>
            </DataPanel>
          )}
          {tab === 'history' && <HistoryPanel db={db} />}
          {tab === 'merge' && <MergePanel scope={scope} />}
          {tab === 'repository' && (
            <Suspense fallback={<Loading>Loading isomorphic-git</Loading>}>
              <RepositoryPanel db={db} />
            </Suspense>
          )}
          {tab === 'files' && (
            <FilesPanel db={db} importer={importer}>
              {besideExport}
            </FilesPanel>
          )}
          {tab === 'remote' && <RemotePanel db={db} advice={remote} />}
        </div>
      )}
    </DropTarget>
  )
}
