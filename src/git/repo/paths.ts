import { addTo } from '../../primitives/collections.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { EMPTY_TREE, type Oid } from '../formats/object.ts'
import { FILE, FOLDER, type TreeEntry } from '../formats/tree.ts'
import type { Draft } from './draft.ts'
import type { Objects } from './objects.ts'

export type Path = readonly string[]

/** What stands at a path. */
export type Node = Pick<TreeEntry, 'mode' | 'oid'>

/** Null removes what is there. */
export type PathEdit = readonly [Path, Node | null]

export interface TreeFile extends Node {
  /** From the tree that was listed, with slashes. */
  readonly path: string
}

export const fileNode = (oid: Oid | undefined): Node | null => (oid ? { mode: FILE, oid } : null)

export const folderNode = (oid: Oid | undefined): Node | null => (oid ? { mode: FOLDER, oid } : null)

/** Whether it is an ordinary file, and not a folder, a link or a submodule. */
export const isFile = (node: Node | undefined): node is Node => node?.mode.startsWith('100') ?? false

export const folderOid = (node: Node | undefined): Oid | undefined => (node?.mode === FOLDER ? node.oid : undefined)

export async function nodeAt(objects: Objects, root: Oid | undefined, path: Path): Promise<Node | undefined> {
  let node = folderNode(root) ?? undefined
  for (const name of path) {
    if (node?.mode !== FOLDER) return undefined
    node = (await objects.tree(node.oid)).get(name)
  }
  return node
}

export async function folderAt(objects: Objects, root: Oid | undefined, path: Path): Promise<Oid | undefined> {
  return folderOid(await nodeAt(objects, root, path))
}

export async function fileAt(objects: Objects, root: Oid | undefined, path: Path): Promise<Uint8Array | undefined> {
  const node = await nodeAt(objects, root, path)
  return isFile(node) ? objects.blob(node.oid) : undefined
}

/** Applies edits in order, making folders as needed and dropping empty ones. An empty result is undefined. */
export async function editTree(
  draft: Draft,
  oid: Oid | undefined,
  edits: readonly PathEdit[],
  depth = 0,
): Promise<Oid | undefined> {
  if (edits.length === 0) return oid
  const tree = await draft.tree(oid)
  const entries = new Map<string, TreeEntry | null>()
  const below = new Map<string, PathEdit[]>()
  for (const edit of edits) {
    const [path, node] = edit
    const name = path[depth] as string
    if (path.length > depth + 1) {
      addTo(below, name, edit)
    } else {
      entries.set(name, node && { mode: node.mode, name, oid: node.oid })
      below.delete(name)
    }
  }
  for (const [name, inner] of below) {
    const current = entries.has(name) ? (entries.get(name) ?? undefined) : tree.get(name)
    const folder = await editTree(draft, folderOid(current), inner, depth + 1)
    if (folder) entries.set(name, { mode: FOLDER, name, oid: folder })
    else if (folderOid(current)) entries.set(name, null)
  }
  const next = tree.with(entries)
  if (next.entries.length === 0) return undefined
  return draft.addTree(next, oid && oid !== EMPTY_TREE ? { oid, bytes: tree.bytes } : undefined)
}

export interface Rooted {
  readonly objects: Objects
  readonly tree: Oid | undefined
}

/** The entries whose name is in only one of two folders, or stands for different things. */
export async function changedEntries(a: Rooted, b: Rooted): Promise<[string, Node | undefined, Node | undefined][]> {
  if (a.tree === b.tree) return []
  const [left, right] = [await a.objects.tree(a.tree), await b.objects.tree(b.tree)]
  const changed: [string, Node | undefined, Node | undefined][] = []
  for (const entry of left.entries) {
    const other = right.get(entry.name)
    if (other?.oid !== entry.oid || other.mode !== entry.mode) changed.push([entry.name, entry, other])
  }
  for (const entry of right.entries) if (!left.get(entry.name)) changed.push([entry.name, undefined, entry])
  return changed
}

/** The files that only `a` has, and those that only `b` has. It reads no folder that they share. */
export async function changedFiles(a: Rooted, b: Rooted): Promise<{ removed: TreeFile[]; added: TreeFile[] }> {
  const removed: TreeFile[] = []
  const added: TreeFile[] = []
  const visit = async (left: Oid | undefined, right: Oid | undefined, prefix: string, depth: number) => {
    checkLimit('treeDepth', depth, 'The depth of a folder')
    const [from, to] = [
      { objects: a.objects, tree: left },
      { objects: b.objects, tree: right },
    ]
    for (const [name, before, after] of await changedEntries(from, to)) {
      const path = prefix + name
      if (before && before.mode !== FOLDER) removed.push({ path, mode: before.mode, oid: before.oid })
      if (after && after.mode !== FOLDER) added.push({ path, mode: after.mode, oid: after.oid })
      if (folderOid(before) || folderOid(after)) await visit(folderOid(before), folderOid(after), `${path}/`, depth + 1)
    }
  }
  await visit(a.tree, b.tree, '', 0)
  return { removed, added }
}

export async function allFiles({ objects, tree }: Rooted): Promise<TreeFile[]> {
  return (await changedFiles({ objects, tree: undefined }, { objects, tree })).added
}
