import { type KeyboardEvent, useState } from 'react'
import type { Item } from './list-store.ts'

interface Props {
  item: Item
  onPack(done: boolean): void
  onRename(title: string): Promise<void>
  onRemove(): void
}

export function PackingItem({ item: { title, done }, onPack, onRename, onRemove }: Props) {
  // While there is a draft, a change from the other device does not disturb the typing.
  const [draft, setDraft] = useState<string>()

  async function save() {
    if (draft?.trim()) await onRename(draft.trim())
    setDraft((current) => (current === draft ? undefined : current))
  }

  function onKeyDown({ key }: KeyboardEvent) {
    if (key === 'Enter') save()
    if (key === 'Escape') setDraft(undefined)
  }

  return (
    <li data-done={done === 1}>
      <input
        type="checkbox"
        aria-label={`Packed ${title}`}
        checked={done === 1}
        onChange={({ target }) => onPack(target.checked)}
      />
      <input
        className="grow"
        aria-label={`Rename ${title}`}
        value={draft ?? title}
        onChange={({ target }) => setDraft(target.value)}
        onBlur={save}
        onKeyDown={onKeyDown}
      />
      <button type="button" className="remove" aria-label={`Remove ${title}`} onClick={onRemove}>
        ×
      </button>
    </li>
  )
}
