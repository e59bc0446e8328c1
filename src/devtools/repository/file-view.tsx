import type { Database } from 'offshoot'
import { useMemo, useState } from 'react'
import { Button } from '../ui/button.tsx'
import { FormDialog } from '../ui/dialog-button.tsx'
import { Empty } from '../ui/empty.tsx'
import { Notice } from '../ui/notice.tsx'
import { Scroller } from '../ui/scroller.tsx'
import { count, shortId } from '../ui/wording.ts'
import { commitFile, type Place } from './files.ts'

const MAX_BYTES = 500_000

function textIn(bytes: Uint8Array): string | undefined {
  if (bytes.length > MAX_BYTES || bytes.includes(0)) return undefined
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes)
  } catch {
    return undefined
  }
}

export function FileView({ db, place }: { db: Database; place: Place & { bytes: Uint8Array } }) {
  const text = useMemo(() => textIn(place.bytes), [place.bytes])
  // The version that the edit started from. The store may move on meanwhile.
  const [edit, setEdit] = useState<{ place: Place; text: string }>()
  const [outcome, setOutcome] = useState<string>()
  const size = count(place.bytes.length, 'byte')
  if (text === undefined) return <Empty title={size}>This file is not text, or is too large to show.</Empty>
  const lines = text.replace(/\n$/, '').split('\n')

  async function save(from: Place, typed: string) {
    const { commit, conflicts } = await commitFile(db, from, typed)
    const settled = conflicts.length > 0 ? `, with ${count(conflicts.length, 'conflict')} settled` : ''
    setOutcome(commit ? `Committed ${shortId(commit)}${settled}.` : undefined)
  }

  return (
    <>
      {outcome && <Notice tone="good">{outcome}</Notice>}
      <Scroller label="File" className="tall">
        <ol className="lines">
          {lines.map((line, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: A line is known by its number.
            <li key={index}>{line}</li>
          ))}
        </ol>
      </Scroller>
      <footer className="card-foot row spread">
        {count(lines.length, 'line')} · {size}
        <Button aria-haspopup="dialog" onClick={() => setEdit({ place, text })}>
          Edit this file
        </Button>
      </footer>
      {edit && (
        <FormDialog
          label={`Edit ${place.path.at(-1)}`}
          confirm="Commit"
          onSubmit={async (fields) => fields('text') === edit.text || save(edit.place, fields('text'))}
          onClose={() => setEdit(undefined)}
        >
          <textarea className="file-text" name="text" aria-label="Text" spellCheck={false} defaultValue={edit.text} />
        </FormDialog>
      )}
    </>
  )
}
