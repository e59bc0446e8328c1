import type { Conflict, Row } from 'offshoot'
import { useState } from 'react'
import { type Draft, draftOf, parseDraft } from '../data/draft.ts'
import { ValueInput } from '../data/value-input.tsx'
import { DialogButton } from '../ui/dialog-button.tsx'

/** Lets the user settle a conflict with values that neither side has. */
export function TypedResolution({ conflict, onResolve }: { conflict: Conflict; onResolve(row: Row): Promise<void> }) {
  const [drafts, setDrafts] = useState<ReadonlyMap<string, Draft>>(new Map())
  const { kind, columns, ours, theirs, resolved } = conflict
  const row = resolved ?? ours ?? theirs
  const disputed = columns.filter((name) => row && name in row)
  if (!row || disputed.length === 0 || kind === 'schema' || kind === 'file') return null
  const draftFor = (name: string) => drafts.get(name) ?? draftOf(row[name])
  const typed = () => Object.fromEntries(disputed.map((name) => [name, parseDraft(draftFor(name))]))
  return (
    <DialogButton label="Type a value" kind="quiet" confirm="Use it" onSubmit={async () => onResolve(typed())}>
      {disputed.map((name) => (
        <div key={name} className="field">
          <b>{name}</b>
          <ValueInput
            label={name}
            draft={draftFor(name)}
            onChange={(draft) => setDrafts(new Map(drafts).set(name, draft))}
          />
        </div>
      ))}
    </DialogButton>
  )
}
