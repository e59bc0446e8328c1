import type { Database } from 'offshoot'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'

type Step = 'undo' | 'redo'

type Keys = Pick<KeyboardEvent, 'key' | 'ctrlKey' | 'metaKey' | 'shiftKey' | 'altKey' | 'target' | 'preventDefault'>

/** Text that is being typed has an undo of its own. A field that shows a stored value says so with `data-saved`. */
const TYPING =
  ':is(input:not([type=checkbox], [type=range]), textarea, [contenteditable]):not([data-saved=true]), dialog *'

function stepFor({ key, ctrlKey, metaKey, shiftKey, altKey, target }: Keys): Step | undefined {
  if (!(ctrlKey || metaKey) || altKey || (target as Element).matches?.(TYPING)) return undefined
  if (key.toLowerCase() === 'z') return shiftKey ? 'redo' : 'undo'
  return key.toLowerCase() === 'y' && ctrlKey ? 'redo' : undefined
}

export type Undo = ReturnType<typeof useUndo>

export function useUndo(db: Database) {
  const { run, error, result } = useAction<string | undefined>()
  async function take(step: Step) {
    await run(async () => ((await db[step]()).commit ? undefined : `Nothing to ${step}`))
  }
  function onKeyDown(event: Keys) {
    const step = stepFor(event)
    if (!step) return
    event.preventDefault()
    take(step)
  }
  return { take, onKeyDown, error, remark: result }
}

export function UndoButtons({ undo: { take, remark } }: { undo: Undo }) {
  return (
    <div className="undo">
      <small aria-live="polite">{remark && <span className="passing">{remark}</span>}</small>
      <Button kind="quiet" title="Ctrl or ⌘ + Z" onClick={() => take('undo')}>
        Undo
      </Button>
      <Button kind="quiet" title="Ctrl or ⌘ + Shift + Z" onClick={() => take('redo')}>
        Redo
      </Button>
    </div>
  )
}
