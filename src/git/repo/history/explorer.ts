import TinyQueue from 'tinyqueue'
import { Pace } from '../../../primitives/pace.ts'
import type { Oid } from '../../formats/object.ts'
import type { Ancestry, Lineage } from './ancestry.ts'

export interface CommitNode {
  readonly oid: Oid
  readonly lineage: Lineage
  /** The order of discovery. */
  readonly serial: number
  /** Undefined while the commit is on the frontier. */
  parents: readonly CommitNode[] | undefined
  /** How many children were found, less those that a walk has passed. */
  children: number
  marks: number
}

/** Every so many steps the commit that has waited longest goes first, so that a wrong clock holds nothing up. */
const FAIR_STEP = 8

/**
 * Uncovers history from some tips downwards, the newest commits first. Times only steer it, and steer it well because
 * a stamped commit is later than its parents. What it concludes rests on parents and generations alone.
 */
export class Explorer {
  readonly #ancestry: Ancestry
  readonly #nodes = new Map<Oid, CommitNode>()
  readonly #frontier = new Set<CommitNode>()
  readonly #queue = new TinyQueue<CommitNode>(
    [],
    (a, b) => byGeneration(a, b) || (b.lineage.time ?? 0) - (a.lineage.time ?? 0) || a.serial - b.serial,
  )
  readonly #pace = new Pace()
  #steps = 0

  constructor(ancestry: Ancestry) {
    this.#ancestry = ancestry
  }

  get nodes(): CommitNode[] {
    return [...this.#nodes.values()]
  }

  async discover(oids: readonly Oid[]): Promise<CommitNode[]> {
    const found: CommitNode[] = []
    for (const oid of new Set(oids)) {
      let node = this.#nodes.get(oid)
      if (!node) {
        const lineage = await this.#ancestry.of(oid)
        node = { oid, lineage, serial: this.#nodes.size, parents: undefined, children: 0, marks: 0 }
        this.#nodes.set(oid, node)
        this.#frontier.add(node)
        this.#queue.push(node)
      }
      found.push(node)
    }
    return found
  }

  /** Takes a commit off the frontier and finds its parents. Undefined means that all history is uncovered. */
  async step(node = this.#next()): Promise<CommitNode | undefined> {
    if (!node || node.parents) return node
    node.parents = await this.discover(node.lineage.parents)
    this.#frontier.delete(node)
    for (const parent of node.parents) parent.children++
    if (this.#pace.due) await this.#pace.breathe()
    return node
  }

  /**
   * A test of whether a commit is settled as of now: no other commit on the frontier can lead to it, so all the ways
   * to it are known. History has no cycles, so a commit cannot be reached from one that it reaches.
   */
  settledTest(): (node: CommitNode) => boolean {
    const frontier = [...this.#frontier].sort(byGeneration)
    const reached = new Map(frontier.map((node, i) => [node, 1n << BigInt(i)]))
    const discovered = this.#nodes.size
    return (node) => {
      if (node.serial >= discovered) return false
      const bits = frontierReached(node, reached)
      const highestMissed = frontier[(~bits & (bits + 1n)).toString(2).length - 1]
      const generation = highestMissed?.lineage.generation ?? 0
      return generation !== Number.POSITIVE_INFINITY && generation <= node.lineage.generation
    }
  }

  #next(): CommitNode | undefined {
    const [longest] = ++this.#steps % FAIR_STEP === 0 ? this.#frontier : []
    if (longest?.lineage.generation === Number.POSITIVE_INFINITY) return longest
    let node = this.#queue.pop()
    while (node?.parents) node = this.#queue.pop()
    return node
  }
}

// Two unknown generations give NaN.
const byGeneration = (a: CommitNode, b: CommitNode) => b.lineage.generation - a.lineage.generation || 0

/** A bit for each commit on the frontier that `start` reaches. `reached` holds the answers so far. */
function frontierReached(start: CommitNode, reached: Map<CommitNode, bigint>): bigint {
  const stack = [start]
  for (let node = stack.at(-1); node; node = stack.at(-1)) {
    if (reached.has(node)) {
      stack.pop()
      continue
    }
    const parents = node.parents ?? []
    const open = parents.filter((parent) => !reached.has(parent))
    for (const parent of open) stack.push(parent)
    if (open.length > 0) continue
    const bits = parents.reduce((all, parent) => all | (reached.get(parent) as bigint), 0n)
    reached.set(node, bits)
  }
  return reached.get(start) as bigint
}
