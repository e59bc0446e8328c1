import { type KeyboardEvent, useState } from 'react'
import type { Item } from './list-store.ts'

interface Props {
  item: Item
  onPack(done: boolean): void
  onRename(title: string): Promise<void>
  onCount(by: 1 | -1): void
  onRemove(): void
}

export function PackingItem({ item: { title, done, quantity }, onPack, onRename, onCount, onRemove }: Props) {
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
        data-saved={draft === undefined}
        value={draft ?? title}
        onChange={({ target }) => setDraft(target.value)}
        onBlur={save}
        onKeyDown={onKeyDown}
      />
      <span className="quantity">
        <button
          type="button"
          aria-label={`Fewer ${title}`}
          aria-disabled={quantity <= 1 || undefined}
          onClick={() => quantity > 1 && onCount(-1)}
        >
          −
        </button>
        <b aria-live="polite">{quantity}</b>
        <button type="button" aria-label={`More ${title}`} onClick={() => onCount(1)}>
          +
        </button>
      </span>
      <button type="button" className="remove" aria-label={`Remove ${title}`} onClick={onRemove}>
        ×
      </button>
    </li>
  )
}
