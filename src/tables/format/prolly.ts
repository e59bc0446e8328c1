import type { Oid } from '../../git/formats/object.ts'
import { FILE, FOLDER, Tree, type TreeEntry } from '../../git/formats/tree.ts'
import type { Draft } from '../../git/repo/draft.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { editTree, fileNode, type Path, type PathEdit } from '../../git/repo/paths.ts'
import { byText } from '../../primitives/collections.ts'

/*
 * A table's rows lie in key order in `<top>/<folder>/<file>.jsonl`. A hash of its key says whether a row starts a
 * file, whether that file starts a folder, and whether that folder starts a top folder. Each is named by the key that
 * starts it, or `0` if it comes before any such key. So the shape depends on the rows alone, and an edit stays local.
 */

export const EXTENSION = '.jsonl'
const START = '0'
const FILE_DEPTH = 2
/** One key in 32 starts a file; one file in 64 starts a folder, and one of those in 64 a top folder. */
const MASKS = [0x1f800, 0x7e0, 0x1f]
/** A longer row starts a file whatever its hash, which keeps files small. */
const LONG_LINE = 16 * 1024

/** A file or folder. `name` is its first key. */
export interface Part {
  readonly name: string
  readonly path: Path
  readonly oid: Oid
}

/** Null removes the item. */
export interface ItemEdit<T> {
  readonly key: string
  readonly item: T | null
}

/** How the parts of one level hold their items. */
export interface Contents<T> {
  load(part: Part): Promise<readonly T[]>
  keyOf(item: T): string
  /** `old` is the part that had this name, if there was one. */
  store(name: string, items: readonly T[], old: Part | undefined): Promise<Oid> | Oid
}

interface Level<T> extends Contents<T> {
  readonly depth: number
  starts(key: string, item: T): boolean
}

interface Run<T> {
  /** Undefined while its first item starts nothing, so that it belongs to the run before. */
  name: string | undefined
  readonly items: T[]
}

interface Outcome {
  readonly key: string
  readonly oid: Oid | null
  readonly old: Part | undefined
}

/** The file that holds `key`, if any does. */
export async function findFile(objects: Objects, root: Oid | undefined, key: string): Promise<Part | undefined> {
  return (await floor(objects, root, FILE_DEPTH, key, true)).part
}

/** The position of the first item, from `from` on, whose key is not below `key`. */
export function lowerBound<T>(items: readonly T[], keyOf: (item: T) => string, key: string, from = 0): number {
  let [low, high] = [from, items.length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (keyOf(items[middle] as T) < key) low = middle + 1
    else high = middle
  }
  return low
}

/** Applies edits that are sorted by key. Files directly in `root` are not ours, and are kept. */
export async function editLines(
  draft: Draft,
  root: Oid | undefined,
  files: Contents<string>,
  edits: readonly ItemEdit<string>[],
): Promise<Oid | undefined> {
  const starts = (key: string, line: string) => line.length > LONG_LINE || hashStarts(key, FILE_DEPTH)
  let outcomes = await recut(draft, root, { ...files, depth: FILE_DEPTH, starts }, edits)
  if (outcomes.every(({ oid, old }) => oid && old)) {
    const replace = ({ oid, old }: Outcome): PathEdit => [old?.path as Path, fileNode(oid as Oid)]
    return editTree(draft, root, outcomes.map(replace))
  }
  for (let depth = FILE_DEPTH; depth > 0; depth--) {
    const entries = outcomes.map(({ key, oid }) => ({ key, item: oid ? entryOf(key, oid, depth) : null }))
    outcomes = await recut(draft, root, folders(draft, depth - 1), entries)
  }
  return editTree(
    draft,
    root,
    outcomes.map(({ key, oid }) => [[key], oid ? { mode: FOLDER, oid } : null]),
  )
}

/** Applies edits to the parts of one level, and returns what became of each part that they touched. */
async function recut<T>(
  objects: Objects,
  root: Oid | undefined,
  level: Level<T>,
  edits: readonly ItemEdit<T>[],
): Promise<Outcome[]> {
  const touched = new Map<string, { part: Part | undefined; runs: Run<T>[] }>()
  const groups = new Map<string, { part: Part | undefined; edits: ItemEdit<T>[] }>()
  let found: Floor | undefined
  for (const edit of edits) {
    if (!found || (found.next !== undefined && edit.key >= found.next)) {
      found = await floor(objects, root, level.depth, edit.key, true)
    }
    const { part } = found
    if (!groups.get(part?.name ?? '')?.edits.push(edit)) groups.set(part?.name ?? '', { part, edits: [edit] })
  }
  for (const [name, { part, edits: own }] of groups) {
    const runs = applyEdits(level, part, part ? await level.load(part) : [], own)
    if (runs) touched.set(name, { part, runs })
  }

  for (const [name, { runs }] of [...touched]) {
    if (runs.length === 0 || runs[0]?.name !== undefined) continue
    let before = (await floor(objects, root, level.depth, name, false)).part
    while (before && touched.get(before.name)?.runs.length === 0) {
      before = (await floor(objects, root, level.depth, before.name, false)).part
    }
    if (before && !touched.has(before.name)) {
      touched.set(before.name, { part: before, runs: [{ name: before.name, items: [...(await level.load(before))] }] })
    }
  }

  const joined: Run<T>[] = []
  for (const name of [...touched.keys()].sort()) {
    for (const run of touched.get(name)?.runs ?? []) {
      const last = joined.at(-1)
      if (run.name === undefined && last) for (const item of run.items) last.items.push(item)
      else joined.push(run)
    }
  }
  const outcomes = new Map<string, Outcome>()
  for (const [key, { part }] of touched) if (part) outcomes.set(key, { key, oid: null, old: part })
  for (const { name = START, items } of joined) {
    const old = touched.get(name)?.part
    outcomes.set(name, { key: name, oid: await level.store(name, items, old), old })
  }
  return [...outcomes.values()].sort((a, b) => byText(a.key, b.key))
}

/** A part's items after the edits, cut where they start new parts. Undefined if the edits change nothing. */
function applyEdits<T>(
  level: Level<T>,
  part: Part | undefined,
  items: readonly T[],
  edits: readonly ItemEdit<T>[],
): Run<T>[] | undefined {
  const runs: Run<T>[] = []
  const push = (item: T, name: string | undefined) => {
    if (name !== undefined || runs.length === 0) runs.push({ name, items: [item] })
    else runs.at(-1)?.items.push(item)
  }
  let at = 0
  const copyUntil = (end: number) => {
    for (; at < end; at++) push(items[at] as T, at === 0 && part?.name !== START ? part?.name : undefined)
  }
  let changed = false
  for (const { key, item } of edits) {
    copyUntil(lowerBound(items, level.keyOf, key, at))
    const old = at < items.length && level.keyOf(items[at] as T) === key ? items[at++] : null
    changed ||= old !== item
    if (item !== null) push(item, level.starts(key, item) ? key : undefined)
  }
  copyUntil(items.length)
  return changed ? runs : undefined
}

function folders(draft: Draft, depth: number): Level<TreeEntry> {
  const keyOf = (entry: TreeEntry) => nameOf(entry, depth + 1)
  return {
    depth,
    keyOf,
    starts: (key) => key !== START && hashStarts(key, depth),
    load: async ({ oid }) => (await draft.tree(oid)).entries.toSorted((a, b) => byText(keyOf(a), keyOf(b))),
    async store(_, entries, old) {
      const tree = old ? await draft.tree(old.oid) : Tree.empty
      const edits = new Map<string, TreeEntry | null>(tree.entries.map(({ name }) => [name, null]))
      for (const entry of entries) {
        if (tree.get(entry.name) === entry) edits.delete(entry.name)
        else edits.set(entry.name, entry)
      }
      return draft.addTree(tree.with(edits), old && { oid: old.oid, bytes: tree.bytes })
    },
  }
}

interface Floor {
  readonly part: Part | undefined
  /** The name of the part after it. Keys below that have the same floor. */
  readonly next: string | undefined
}

/** The part at `depth` with the greatest name below `key`, or equal to it if `inclusive`. */
async function floor(
  objects: Objects,
  root: Oid | undefined,
  depth: number,
  key: string,
  inclusive: boolean,
): Promise<Floor> {
  let part = root === undefined ? undefined : { name: '', path: [] as Path, oid: root }
  let next: string | undefined
  for (let at = 0; part && at <= depth; at++) {
    let best: TreeEntry | undefined
    let bestName = ''
    for (const entry of (await objects.tree(part.oid)).entries) {
      if (at === 0 && entry.mode !== FOLDER) continue
      const name = nameOf(entry, at)
      if (name > key || (name === key && !inclusive)) {
        if (next === undefined || name < next) next = name
      } else if (name > bestName) {
        best = entry
        bestName = name
      }
    }
    part = best && { name: bestName, path: [...part.path, best.name], oid: best.oid }
  }
  return { part, next }
}

const nameOf = ({ name }: TreeEntry, depth: number) => (depth === FILE_DEPTH ? name.slice(0, -EXTENSION.length) : name)

const entryOf = (key: string, oid: Oid, depth: number): TreeEntry =>
  depth === FILE_DEPTH ? { mode: FILE, name: key + EXTENSION, oid } : { mode: FOLDER, name: key, oid }

/** FNV-1a, then MurmurHash3's final mix, since keys that differ in one digit must scatter. */
function hashStarts(key: string, depth: number): boolean {
  let hash = 0x811c9dc5
  for (let i = 0; i < key.length; i++) hash = Math.imul(hash ^ key.charCodeAt(i), 0x01000193)
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return ((hash ^ (hash >>> 16)) & (MASKS[depth] as number)) === 0
}
