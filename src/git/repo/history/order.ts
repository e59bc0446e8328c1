import TinyQueue from 'tinyqueue'
import { byText } from '../../../primitives/collections.ts'
import { Pace } from '../../../primitives/pace.ts'
import type { Oid } from '../../formats/object.ts'
import type { Ancestry } from './ancestry.ts'
import type { CommitNode } from './explorer.ts'

interface Timed {
  readonly node: CommitNode
  readonly time: number
}

export const newestFirst = (a: Timed, b: Timed): number => b.time - a.time || byText(a.node.oid, b.node.oid)

export async function timed(ancestry: Ancestry, node: CommitNode): Promise<Timed> {
  return { node, time: node.lineage.time ?? (await ancestry.timeOf(node.oid)) }
}

/**
 * Lists `starts` and their ancestors `within` the walk, always taking the newest commit whose children are all listed.
 * `settle` uncovers a commit's parents, and any children that are still hidden.
 */
export async function* inOrder(
  ancestry: Ancestry,
  starts: readonly CommitNode[],
  within: (node: CommitNode) => boolean,
  settle?: (node: CommitNode) => Promise<void>,
): AsyncGenerator<Oid> {
  const pace = new Pace()
  const ready = new TinyQueue([], newestFirst)
  const queued = new Set<CommitNode>()
  const offer = async (node: CommitNode) => {
    if (node.children > 0 || queued.has(node) || !within(node)) return
    queued.add(node)
    ready.push(await timed(ancestry, node))
  }
  for (const node of starts) await offer(node)
  for (let next = ready.pop(); next; next = ready.pop()) {
    const { node } = next
    queued.delete(node)
    await settle?.(node)
    if (node.children > 0) continue
    yield node.oid
    for (const parent of node.parents ?? []) {
      parent.children--
      await offer(parent)
    }
    if (pace.due) await pace.breathe()
  }
}
