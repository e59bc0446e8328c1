import { perStore, type Store } from '../../core/store.ts'

const warned = perStore(() => new Set<string>())

export function warnOnce(store: Store, message: string): void {
  if (warned(store).has(message)) return
  warned(store).add(message)
  console.warn(`Offshoot: ${message}`)
}

/** An object holds one value for a name, and lists the names that are whole numbers first. */
export function warnOfColumns(store: Store, columns: readonly string[]): void {
  const advice = 'Give it another name with AS, or use raw().'
  const repeated = new Set(columns).size < columns.length && columns.find((name, i) => columns.indexOf(name) < i)
  if (repeated) {
    warnOnce(store, `A result has several columns named "${repeated}", and its rows keep only the last. ${advice}`)
  } else if (columns.some((name) => /^\d+$/.test(name))) {
    const moved = Object.keys(Object.fromEntries(columns.map((name) => [name, 0]))).find(
      (name, i) => name !== columns[i],
    )
    if (moved) warnOnce(store, `The column "${moved}" is named by a number, so a row lists it out of order. ${advice}`)
  }
}
