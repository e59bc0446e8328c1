import type { KeyboardEvent, Ref } from 'react'
import { type Draft, KINDS, kindFor } from './draft.ts'

const LABELS = { text: 'Text', number: 'Number', null: 'NULL', blob: 'Hex' }

interface Props {
  label: string
  /** The column's declared type. */
  type?: string
  placeholder?: string
  draft: Draft
  onChange(draft: Draft): void
  ref?: Ref<HTMLTextAreaElement>
}

/** Enter submits its form, and Shift + Enter starts a new line. */
export function ValueInput({ label, type = '', placeholder, draft: { kind, text }, onChange, ref }: Props) {
  function onKeyDown(event: KeyboardEvent<HTMLTextAreaElement>) {
    if (event.key !== 'Enter' || event.shiftKey || event.nativeEvent.isComposing) return
    event.preventDefault()
    event.currentTarget.form?.requestSubmit()
  }
  // A text area turns each CRLF into LF.
  const withOwnEndings = (typed: string) => (text.includes('\r\n') ? typed.replace(/\r?\n/g, '\r\n') : typed)
  return (
    <div className="value-input">
      <textarea
        ref={ref}
        aria-label={label}
        rows={Math.min(6, text.split('\n', 6).length)}
        spellCheck={false}
        autoCapitalize="off"
        placeholder={placeholder ?? (kind === 'null' ? 'NULL' : undefined)}
        value={kind === 'null' ? '' : text}
        onKeyDown={onKeyDown}
        onChange={({ target }) =>
          onChange({ kind: kind === 'null' ? kindFor(type) : kind, text: withOwnEndings(target.value) })
        }
      />
      <select
        aria-label={`Kind of ${label}`}
        value={kind}
        onChange={({ target }) => onChange({ kind: target.value as Draft['kind'], text })}
      >
        {KINDS.map((value) => (
          <option key={value} value={value}>
            {LABELS[value]}
          </option>
        ))}
      </select>
    </div>
  )
}
