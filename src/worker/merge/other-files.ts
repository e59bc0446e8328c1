import { MAIN } from '../format/manifest.ts'
import { toBytes, toText } from '../git/bytes.ts'
import { checkLimit } from '../limits.ts'
import {
  changedEntries,
  fileNode,
  folderOid,
  isFile,
  type Node,
  type Path,
  type PathEdit,
  type Rooted,
} from '../repo/paths.ts'
import { changeHash, changePath, listChanges } from '../schema/change-log.ts'
import { byCorner, CORNERS, laterHead, type Merge, pickSide, type Three } from './merge.ts'
import { dispute } from './schema/judge.ts'
import { mergeTextFiles } from './text-merge.ts'

/** Whether the merge of rows or of the schema deals with what is at `path`. */
export type Handled = (path: Path, isFolder: boolean) => boolean

const sameNode = (a: Node | undefined, b: Node | undefined) => a?.oid === b?.oid && a?.mode === b?.mode

/** The edits that bring their changes to the other files, such as a README, into our tree. */
export async function mergeOtherFiles(
  merge: Merge,
  roots: Three<Rooted>,
  handled: Handled,
  at: Path = [],
): Promise<PathEdit[]> {
  checkLimit('treeDepth', at.length, 'The depth of a folder')
  const edits: PathEdit[] = []
  const ourTree = await roots.ours.objects.tree(roots.ours.tree)
  for (const [name, base, theirs] of await changedEntries(roots.base, roots.theirs)) {
    const path = [...at, name]
    const nodes = { base, ours: ourTree.get(name), theirs }
    const isFolder =
      [nodes.ours, theirs].every((node) => !node || folderOid(node)) && CORNERS.some((c) => folderOid(nodes[c]))
    if (handled(path, isFolder) || sameNode(nodes.ours, theirs)) continue
    if (!isFolder) edits.push([path, (await mergeFile(merge, roots, path, nodes)) ?? null])
    else {
      const inner = byCorner((corner) => ({ objects: roots[corner].objects, tree: folderOid(nodes[corner]) }))
      edits.push(...(await mergeOtherFiles(merge, inner, handled, path)))
    }
  }
  return edits
}

async function mergeFile(
  merge: Merge,
  roots: Three<Rooted>,
  path: Path,
  nodes: Three<Node | undefined>,
): Promise<Node | undefined> {
  const side = pickSide(nodes, sameNode)
  if (side) return nodes[side]
  const name = path.join('/')
  // The same DDL, spelled in two ways.
  if (name.startsWith('schema/changes/')) return nodes[merge.established]
  const [base, ours, theirs] = await Promise.all(
    CORNERS.map((c) => (isFile(nodes[c]) ? roots[c].objects.blob(nodes[c].oid) : undefined)),
  )
  if (name.startsWith('schema/migrations/')) {
    const sql = { base: base && toText(base), ours: ours && toText(ours), theirs: theirs && toText(theirs) }
    return nodes[dispute(merge, { key: name, name, sql })]
  }
  const { draft } = merge.graph
  const text = base && ours && theirs && mergeTextFiles(base, ours, theirs)
  if (text) return { ...(nodes.ours as Node), oid: draft.addBlob(text) }
  const rowOf = (node: Node | undefined) => (isFile(node) ? { path: name, blob: node.oid, key: '' } : null)
  const rows = byCorner((corner) => rowOf(nodes[corner]))
  const finding = {
    ...rows,
    tenant: MAIN,
    table: '$repository',
    key: name,
    columns: ['data'],
    subject: JSON.stringify(rows),
  }
  let kept = nodes.ours && nodes.theirs ? nodes[laterHead(merge)] : (nodes.ours ?? nodes.theirs)
  const decision = merge.ledger.decision(merge.ledger.raise({ ...finding, kind: 'file', outcome: () => rowOf(kept) }))
  if (typeof decision === 'string') kept = nodes[decision]
  else if (decision) {
    const data = decision.row?.data ?? null
    kept =
      fileNode(data === null ? undefined : draft.addBlob(data instanceof Uint8Array ? data : toBytes(String(data)))) ??
      undefined
  }
  return kept
}

/** The same DDL on both sides is one change, even at different positions. The earlier file stays. */
export async function repeatedChanges(merge: Merge): Promise<PathEdit[]> {
  const [base, ours, theirs] = (await Promise.all(CORNERS.map((corner) => listChanges(merge[corner])))) as Map<
    string,
    string
  >[]
  const onlyIn = (own = new Map<string, string>(), other = own) =>
    [...own.keys()].filter((id) => !base?.has(id) && !other.has(id))
  const unpaired = onlyIn(ours, theirs)
  return onlyIn(theirs, ours).flatMap((id): PathEdit[] => {
    const at = unpaired.findIndex((other) => changeHash(other) === changeHash(id))
    const [twin] = at < 0 ? [] : unpaired.splice(at, 1)
    return twin ? [[changePath([twin, id].sort()[1] as string), null]] : []
  })
}
