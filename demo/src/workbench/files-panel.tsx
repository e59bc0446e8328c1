import type { Database } from 'offshoot'
import { useRef } from 'react'
import { Button } from '../ui/button.tsx'
import { DialogButton } from '../ui/dialog-button.tsx'
import { ExportForm } from './export-form.tsx'
import type { Importer } from './use-import.ts'
import { resetWorkbench } from './workbench-store.ts'

export function FilesPanel({ db, importer }: { db: Database; importer: Importer }) {
  const input = useRef<HTMLInputElement>(null)
  return (
    <div className="halves">
      <div className="card padded stack">
        <h2>Import</h2>
        <div className="drop-zone">
          <strong>Drop files anywhere on the workbench</strong>
          <small>
            CSV, Excel, JSON, JSON Lines, YAML, SQL, a SQLite database, a Dexie or PouchDB export, or a git bundle.
            Nothing is uploaded.
          </small>
          <Button onClick={() => input.current?.click()}>Choose files</Button>
          <input
            ref={input}
            type="file"
            multiple
            hidden
            onChange={({ target }) => {
              void importer.start([...(target.files ?? [])])
              target.value = ''
            }}
          />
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
        <div className="card padded row spread">
          <p className="muted grow">Done with this data?</p>
          <DialogButton
            label="Reset the workbench"
            confirm="Erase everything"
            onSubmit={(fields) => resetWorkbench(db, fields('sample') !== '')}
          >
            <p>
              This erases every branch, tenant and commit of the workbench from this browser. What was pushed stays on
              its remote.
            </p>
            <label className="row">
              <input type="checkbox" name="sample" defaultChecked /> Start with the sample bookshop
            </label>
          </DialogButton>
        </div>
      </div>
    </div>
  )
}
