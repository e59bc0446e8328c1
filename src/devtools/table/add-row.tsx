import type { ColumnInfo, Database, TableInfo } from 'offshoot'
import { useState } from 'react'
import { type Draft, kindFor, parseDraft } from '../data/draft.ts'
import { ValueInput } from '../data/value-input.tsx'
import { DialogButton } from '../ui/dialog-button.tsx'

function ifLeftEmpty({ type, default: given, primaryKey, nullable }: ColumnInfo, table: TableInfo): string {
  if (primaryKey && table.primaryKey.length === 1 && /^integer$/i.test(type)) return 'The next number'
  return given ?? (nullable ? 'NULL' : 'Required')
}

export function AddRow({ db, table }: { db: Database; table: TableInfo }) {
  const [drafts, setDrafts] = useState<ReadonlyMap<string, Draft>>(new Map())

  async function add() {
    const given = [...drafts].filter(([, { kind, text }]) => kind === 'null' || text !== '')
    await db.insert(table.name, Object.fromEntries(given.map(([name, draft]) => [name, parseDraft(draft)])))
    setDrafts(new Map())
  }

  return (
    <DialogButton label="Add row" confirm="Add" onSubmit={add}>
      {table.columns
        .filter(({ generated }) => !generated)
        .map((column) => {
          const { name, type } = column
          const draft = drafts.get(name) ?? { kind: kindFor(type), text: '' }
          return (
            <div key={name} className="field">
              <b>
                {name} <small>{type.toLowerCase()}</small>
              </b>
              <ValueInput
                label={name}
                type={type}
                placeholder={draft.kind === 'null' ? undefined : ifLeftEmpty(column, table)}
                draft={draft}
                onChange={(typed) => setDrafts(new Map(drafts).set(name, typed))}
              />
            </div>
          )
        })}
    </DialogButton>
  )
}
