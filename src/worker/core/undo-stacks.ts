import type { Oid } from '../../git/formats/object.ts'
import type { Caller } from './store.ts'
import { perStore } from './store.ts'

const MOST_STEPS = 1000

export type Direction = 'undo' | 'redo'

/** The commits that can be reverted to go a step back, and a step forward again. The next is last. */
export interface UndoStacks extends Record<Direction, Oid[]> {
  /** The commits that have been reverted so, and those that reverted them. */
  readonly undone: Set<Oid>
}

const all = perStore(() => new Map<string, UndoStacks>())

/** Those of this `open()` for the caller's branch and tenant. */
export function undoStacks({ store, scope }: Caller): UndoStacks {
  const key = `${scope.branch}\n${scope.tenant}`
  const stacks = all(store).get(key) ?? { undo: [], redo: [], undone: new Set() }
  all(store).set(key, stacks)
  return stacks
}

/** `replaced` is the commit that a coalescing write has taken the place of. */
export function recordWrite(caller: Caller, commit: Oid, replaced: Oid | undefined): void {
  const { undo, redo } = undoStacks(caller)
  if (replaced && undo.at(-1) === replaced) undo.pop()
  if (undo.push(commit) > MOST_STEPS) undo.shift()
  redo.length = 0
}
