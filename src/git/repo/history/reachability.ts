import type { Oid } from '../../formats/object.ts'
import type { CommitNode, Explorer } from './explorer.ts'

/** Reachable from the first set of tips. */
export const LEFT = 1
/** Reachable from the second. */
const RIGHT = 2
const BOTH = LEFT | RIGHT
/** A proper ancestor of a commit that both reach. */
const BELOW_BOTH = 4

/** Which commits to find, by their marks. */
export interface Question {
  /** True if an answer may lie at or below such a commit. */
  readonly open: (marks: number) => boolean
  readonly wanted: (marks: number) => boolean
  /** So many answers need no proof. */
  readonly certain: number
}

const oneSided = (marks: number) => marks === LEFT || marks === RIGHT
const leftOnly = (marks: number) => marks === LEFT

export const ONLY_LEFT: Question = { open: leftOnly, wanted: leftOnly, certain: 0 }
export const ONE_SIDE: Question = { open: oneSided, wanted: oneSided, certain: 0 }
export const BEST_COMMON: Question = {
  open: (marks) => marks > 0 && marks < BELOW_BOTH,
  wanted: (marks) => marks === BOTH,
  certain: 1,
}

/**
 * Spreads marks from both sets of tips until no open commit is on the frontier, and then until no mark can still
 * arrive at an answer. `onDetour` hears how many steps that proof takes.
 */
export async function paint(
  explorer: Explorer,
  left: readonly Oid[],
  right: readonly Oid[],
  { open, wanted, certain }: Question,
  onDetour: (steps: number) => void,
): Promise<CommitNode[]> {
  let openOnFrontier = 0
  const inherited = (node: CommitNode) => (node.marks === BOTH ? BOTH | BELOW_BOTH : node.marks)
  const spread = (nodes: readonly CommitNode[], marks: number) => {
    const stack = [{ nodes, marks }]
    for (let next = stack.pop(); next; next = stack.pop()) {
      for (const node of next.nodes) {
        const before = node.marks
        node.marks |= next.marks
        if (node.marks === before) continue
        if (node.parents) stack.push({ nodes: node.parents, marks: inherited(node) })
        else openOnFrontier += Number(open(node.marks)) - Number(open(before))
      }
    }
  }
  const step = async () => {
    const node = await explorer.step()
    if (!node?.parents) return
    openOnFrontier -= Number(open(node.marks))
    spread(node.parents, inherited(node))
  }

  spread(await explorer.discover(left), LEFT)
  spread(await explorer.discover(right), RIGHT)
  while (openOnFrontier > 0) await step()
  let answers = explorer.nodes
  for (let steps = 1; ; steps *= 2) {
    answers = answers.filter((node) => wanted(node.marks))
    if (answers.length <= certain) return answers
    const lowest = answers.filter((node) => !node.parents?.some((parent) => wanted(parent.marks)))
    if (lowest.every(explorer.settledTest())) return answers
    for (let i = 0; i < steps; i++) await step()
    onDetour(steps)
  }
}
