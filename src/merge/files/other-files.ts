import { hashObject } from '../../git/formats/object.ts'
import {
  changedEntries,
  fileNode,
  folderOid,
  isFile,
  type Node,
  type Path,
  type PathEdit,
  type Rooted,
} from '../../git/repo/paths.ts'
import { toText } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import { ATTRIBUTES, ATTRIBUTES_BYTES } from '../../tables/format/marker.ts'
import { CHANGES } from '../../tables/schema/change-log.ts'
import { MIGRATIONS, sameMigrationSql } from '../../tables/schema/migration-files.ts'
import type { Merge } from '../context.ts'
import { isLater } from '../history/moment.ts'
import { dispute } from '../schema/dispute.ts'
import { byCorner, otherSide, pickSide, readCorners, SIDES, type Three } from '../sides.ts'
import { contentOf, type FileVersion, REPOSITORY } from './file-versions.ts'
import { mergeTextFiles } from './text-merge.ts'

/** Whether the merge of rows or of the schema deals with what is at `path`. */
export type Handled = (path: Path, isFolder: boolean) => boolean

type Nodes = Three<Node | undefined>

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
    if (sameNode(nodes.ours, theirs)) continue
    const isFolder = [nodes.ours, theirs].every((node) => !node || folderOid(node))
    if (handled(path, isFolder)) continue
    if (isFolder) {
      const inner = byCorner((corner) => ({ objects: roots[corner].objects, tree: folderOid(nodes[corner]) }))
      edits.push(...(await mergeOtherFiles(merge, inner, handled, path)))
    } else edits.push([path, (await mergeFile(merge, roots, path.join('/'), nodes)) ?? null])
  }
  return edits
}

async function mergeFile(merge: Merge, roots: Three<Rooted>, path: string, nodes: Nodes): Promise<Node | undefined> {
  const isIn = (folder: Path) => path.startsWith(`${folder.join('/')}/`)
  const side = pickSide(nodes, sameNode)
  if (side) return nodes[side]
  // Attributes that someone wrote come before those that a new store starts with.
  const unwritten =
    path === ATTRIBUTES && !nodes.base && SIDES.find((one) => nodes[one]?.oid === hashObject('blob', ATTRIBUTES_BYTES))
  if (unwritten) return nodes[otherSide(unwritten)]
  // The same DDL, spelled in two ways.
  if (isIn(CHANGES)) return nodes[merge.established]

  const contents = await readCorners(async (corner) => {
    const node = nodes[corner]
    return isFile(node) ? roots[corner].objects.blob(node.oid) : undefined
  })
  if (isIn(MIGRATIONS)) {
    const sql = byCorner((corner) => contents[corner] && toText(contents[corner]))
    const isSame = sql.ours !== undefined && sql.theirs !== undefined && sameMigrationSql(sql.ours, sql.theirs)
    return nodes[isSame ? merge.established : dispute(merge, { key: path, name: path, sql })]
  }
  const { base, ours, theirs } = contents
  const text = base && ours && theirs && mergeTextFiles(base, ours, theirs)
  return text ? { ...(nodes.ours as Node), oid: merge.graph.draft.addBlob(text) } : settleFile(merge, path, nodes)
}

/** An edit beats a deletion, and otherwise the side with the later head wins. */
function settleFile(merge: Merge, path: string, nodes: Nodes): Node | undefined {
  const versionOf = (node: Node | undefined): FileVersion | null =>
    isFile(node) ? { path, blob: node.oid, key: '' } : null
  const rows = byCorner((corner) => versionOf(nodes[corner]))
  let kept = isLater(merge.ours, merge.theirs) ? (nodes.ours ?? nodes.theirs) : (nodes.theirs ?? nodes.ours)
  const where = { tenant: MAIN, table: REPOSITORY, key: path, columns: ['data'] }
  const outcome = () => versionOf(kept)
  const decision = merge.log.ask({ kind: 'file', ...where, ...rows, subject: JSON.stringify(rows), outcome })
  if (typeof decision === 'string') kept = nodes[decision]
  else if (decision) {
    const content = contentOf(decision.row)
    kept = content ? (fileNode(merge.graph.draft.addBlob(content)) as Node) : undefined
  }
  return kept
}
