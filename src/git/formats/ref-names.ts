import { byText } from '../../primitives/collections.ts'
import type { Oid } from './object.ts'

export const HEADS = 'refs/heads/'
export const TAGS = 'refs/tags/'
export const REMOTES = 'refs/remotes/'

/** The refs under `prefix`, by the rest of their names, sorted. */
export function refsUnder(refs: ReadonlyMap<string, Oid>, prefix: string): Map<string, Oid> {
  const found = [...refs].filter(([name]) => name.startsWith(prefix)).sort(([a], [b]) => byText(a, b))
  return new Map(found.map(([name, oid]) => [name.slice(prefix.length), oid]))
}
