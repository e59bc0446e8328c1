import { useEffect, useLayoutEffect, useMemo, useSyncExternalStore } from 'react'
import type { OffshootError } from '../../api/error.ts'
import type { Key } from '../../api/records.ts'
import type { Input } from '../../api/sql.ts'
import { keyOf } from '../shared/live-query.ts'
import { Field, type FieldSnapshot, UNLOADED } from './field.ts'
import { useOpened } from './provider.ts'
import { movePosition } from './text-edit.ts'

export interface FieldState {
  readonly loading: boolean
  /** Why the cell could not be read, or the last value not written. */
  readonly error?: OffshootError
}

/** React 18 warns of a layout effect on a server. */
const useBeforePaint = typeof document === 'undefined' ? useEffect : useLayoutEffect

const nothing = () => {}
const noSubscription = () => nothing
const unloaded = () => UNLOADED

/**
 * One cell as the state of a control. Each change shows at once, and a run of them is one commit. The value is `''`
 * while it loads, for NULL, and if there is no such row.
 */
export function useField<V extends Input = string>(
  table: string,
  key: Key,
  column: string,
): [value: V | '', setValue: (value: V | null) => void, state: FieldState] {
  const { db, error } = useOpened()
  const word = keyOf([table, key, column])
  // biome-ignore lint/correctness/useExhaustiveDependencies: `word` stands for the table, the key's values and the column.
  const field = useMemo(() => db && new Field(db, table, key, column, word), [db, word])
  const snapshot = useSyncExternalStore(field?.subscribe ?? noSubscription, () => field?.snapshot ?? UNLOADED, unloaded)

  const restoreCaret = useMemo(() => caretKeeper(snapshot), [snapshot])
  useBeforePaint(() => restoreCaret(), [restoreCaret])

  const state = { loading: snapshot.loading && !error, error: error ?? snapshot.error }
  return [(snapshot.value ?? '') as V | '', field?.set ?? nothing, state]
}

/**
 * Giving a text box a new value sends its caret to the end. Call this before the box shows an edit from elsewhere, and
 * what it returns afterwards.
 */
function caretKeeper({ value, replaced }: FieldSnapshot): () => void {
  if (typeof value !== 'string' || typeof replaced !== 'string') return nothing
  const box = globalThis.document?.activeElement as HTMLInputElement | undefined
  if (box?.value !== replaced || box.selectionStart === null) return nothing
  const [start = 0, end = 0] = [box.selectionStart, box.selectionEnd ?? 0].map((at) =>
    movePosition(at, replaced, value),
  )
  const direction = box.selectionDirection ?? undefined
  return () => {
    if (box.value === value) box.setSelectionRange(start, end, direction)
  }
}
