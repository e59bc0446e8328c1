/** Orders by UTF-16 code unit, as `sort()` does, and so alike in every locale. */
export const byText = (a: string, b: string): number => (a < b ? -1 : Number(a > b))

export const sameSet = <T>(a: ReadonlySet<T>, b: ReadonlySet<T>): boolean =>
  a.size === b.size && [...a].every((item) => b.has(item))

/** Appends `item` to the list under `key`, which it starts if there is none. */
export function addTo<K, V>(lists: Map<K, V[]>, key: K, item: V): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item])
}

/** Gives `a` itself if `b` adds nothing. */
export const union = <T>(a: readonly T[], b: readonly T[]): readonly T[] =>
  b.every((item) => a.includes(item)) ? a : [...new Set([...a, ...b])]

export const halves = <T>(items: readonly T[]): T[][] => [
  items.slice(0, items.length >> 1),
  items.slice(items.length >> 1),
]
