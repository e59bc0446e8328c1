import type { Database } from 'offshoot'
import { useRef } from 'react'
import { Button } from '../ui/button.tsx'
import { DialogButton } from '../ui/dialog-button.tsx'
import { ExportForm } from './export-form.tsx'
import { resetWorkbench } from './workbench-store.ts'

export function FilesPanel({ db, onImport }: { db: Database; onImport(files: File[]): void }) {
  const input = useRef<HTMLInputElement>(null)
  return (
    <div className="halves">
      <div className="card padded stack">
        <h2>Import</h2>
        <div className="drop-zone">
          <strong>Drop files anywhere on the workbench</strong>
          <small>CSV, JSON, JSON Lines, YAML, SQL, a SQLite database or a git bundle. Nothing is uploaded.</small>
          <Button onClick={() => input.current?.click()}>Choose files</Button>
          <input
            ref={input}
            type="file"
            multiple
            hidden
            onChange={({ target }) => {
              onImport([...(target.files ?? [])])
              target.value = ''
            }}
          />
        </div>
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
