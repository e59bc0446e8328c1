import { OffshootError } from '../../api/error.ts'
import { sameSet } from '../../primitives/collections.ts'
import { isOid, type Oid } from '../formats/object.ts'
import { type RefUpdate, StaleRefError, type WriteSet } from './storage.ts'

export type Refs = ReadonlyMap<string, Oid>

// biome-ignore lint/suspicious/noControlCharactersInRegex: git forbids them in a ref's name
const BAD_REF = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\/[./]|\.lock(\/|$)|[./]$/

export const isRefName = (name: string): boolean => name.startsWith('refs/') && !BAD_REF.test(name)

/** Refuses updates that git could not store. */
function checkUpdates(updates: readonly RefUpdate[]): void {
  const seen = new Set<string>()
  for (const { name, to } of updates) {
    if (!isRefName(name)) throw badRef(name, 'is not a name that git allows')
    if (to !== null && !isOid(to)) throw badRef(name, `cannot point to "${to}", which is no object id`)
    if (seen.has(name)) throw badRef(name, 'is moved twice in one write')
    seen.add(name)
  }
}

/** The refs after `updates`. It throws if one is not at its `from`, or if one new ref would be another's folder. */
export function moveRefs(refs: Refs, updates: readonly RefUpdate[] = []): Refs {
  if (updates.length === 0) return refs
  checkUpdates(updates)
  const moved = new Map(refs)
  for (const { name, from, to } of updates) {
    if ((refs.get(name) ?? null) !== from) throw new StaleRefError(name)
    if (to === null) moved.delete(name)
    else moved.set(name, to)
  }
  for (const { name, from, to } of updates) {
    if (from !== null || to === null) continue
    for (const other of moved.keys()) {
      if (other.startsWith(`${name}/`) || name.startsWith(`${other}/`)) {
        throw new OffshootError('EXISTS', `Git cannot hold ${name} beside ${other}. Choose another name.`, {
          ref: name,
        })
      }
    }
  }
  return moved
}

export function moveShallow(shallow: ReadonlySet<Oid>, change: WriteSet['shallow']): ReadonlySet<Oid> {
  if (!change || change.add.length + change.remove.length === 0) return shallow
  const moved = new Set([...shallow, ...change.add])
  for (const oid of change.remove) moved.delete(oid)
  return moved
}

/** `old` if `now` says the same, so that a change shows in the identity. */
export const keepRefs = (old: Refs, now: Refs): Refs =>
  old.size === now.size && [...old].every(([name, oid]) => now.get(name) === oid) ? old : now

export const keepShallow = (old: ReadonlySet<Oid>, now: ReadonlySet<Oid>): ReadonlySet<Oid> =>
  sameSet(old, now) ? old : now

/** Reads git's `packed-refs` file, passing over its header and the lines that peel tags. */
export function parsePackedRefs(text: string): Map<string, Oid> {
  const refs = new Map<string, Oid>()
  for (const line of text.split('\n')) {
    if (line === '' || line.startsWith('#') || line.startsWith('^')) continue
    const oid = line.slice(0, 40)
    if (!isOid(oid) || line[40] !== ' ') throw new OffshootError('CORRUPT', `packed-refs has a damaged line: ${line}`)
    refs.set(line.slice(41), oid)
  }
  return refs
}

export const encodePackedRefs = (refs: Refs): string =>
  [...refs.keys()]
    .sort()
    .map((name) => `${refs.get(name)} ${name}\n`)
    .join('')

export const parseShallow = (text: string): Set<Oid> => new Set(text.split('\n').filter(isOid))

export const encodeShallow = (shallow: ReadonlySet<Oid>): string =>
  [...shallow]
    .sort()
    .map((oid) => `${oid}\n`)
    .join('')

const badRef = (ref: string, why: string) => new OffshootError('INVALID', `The ref "${ref}" ${why}.`, { ref })
