import type { ColumnInfo, Value } from 'offshoot'
import { useEffect, useRef, useState } from 'react'
import { draftOf, parseDraft } from '../data/draft.ts'
import { ValueInput } from '../data/value-input.tsx'
import { useAction } from '../state/use-action.ts'
import { ErrorNotice } from '../ui/notice.tsx'

interface Props {
  column: ColumnInfo
  value: Value
  onSave(value: Value): Promise<unknown>
  onClose(): void
}

/** Enter or leaving it saves, and Escape cancels. A value that is refused stays, with the reason. */
export function CellEditor({ column, value, onSave, onClose }: Props) {
  const [first] = useState(() => draftOf(value))
  const [draft, setDraft] = useState(first)
  const form = useRef<HTMLFormElement>(null)
  const input = useRef<HTMLTextAreaElement>(null)
  const closed = useRef(false)
  const { run, busy, error } = useAction()
  useEffect(() => {
    input.current?.focus()
    input.current?.select()
  }, [])

  function close() {
    closed.current = true
    if (form.current?.matches(':focus-within')) form.current.closest('td')?.focus()
    onClose()
  }

  function save() {
    if (busy || closed.current) return
    if (draft.kind === first.kind && draft.text === first.text) return close()
    run(async () => {
      await onSave(parseDraft(draft))
      close()
    })
  }

  return (
    <form
      ref={form}
      className="cell-editor"
      onSubmit={(event) => {
        event.preventDefault()
        save()
      }}
      onBlur={({ currentTarget, relatedTarget }) =>
        document.hasFocus() && !currentTarget.contains(relatedTarget) && save()
      }
      onKeyDown={(event) => {
        if (event.defaultPrevented || !(event.key === 'Escape' || (event.key === 'Enter' && !event.shiftKey))) return
        if (event.nativeEvent.isComposing) return
        event.preventDefault()
        if (event.key === 'Escape') close()
        else save()
      }}
    >
      <ValueInput ref={input} label={column.name} type={column.type} draft={draft} onChange={setDraft} />
      <ErrorNotice error={error} />
    </form>
  )
}
