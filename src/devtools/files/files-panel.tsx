import type { Database } from 'offshoot'
import type { ReactNode } from 'react'
import { ExportForm } from './export-form.tsx'
import { ImportButton } from './import-button.tsx'
import type { Importer } from './use-import.ts'

export function FilesPanel({ db, importer, children }: { db: Database; importer: Importer; children?: ReactNode }) {
  return (
    <div className="halves">
      <div className="card padded stack">
        <h2>Import</h2>
        <div className="drop-zone">
          <strong>Drop files here, or on any other view</strong>
          <small>
            CSV, Excel, JSON, JSON Lines, YAML, SQL, a SQLite database, a Dexie or PouchDB export, or a git bundle.
            Nothing is uploaded.
          </small>
          <ImportButton importer={importer}>Choose files</ImportButton>
        </div>
        <label className="row">
          <input
            type="checkbox"
            checked={importer.dryRun}
            onChange={({ target }) => importer.setDryRun(target.checked)}
          />{' '}
          Preview each file before it is imported
        </label>
      </div>
      <div className="stack">
        <ExportForm db={db} />
        {children}
      </div>
    </div>
  )
}
