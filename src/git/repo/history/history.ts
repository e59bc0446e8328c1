import { sameSet } from '../../../primitives/collections.ts'
import { CommitGraph } from '../../formats/commit-graph.ts'
import type { Oid } from '../../formats/object.ts'
import type { Storage } from '../../storage/storage.ts'
import type { Objects } from '../objects.ts'
import { Ancestry } from './ancestry.ts'
import { type CommitNode, Explorer } from './explorer.ts'
import { inOrder, newestFirst, timed } from './order.ts'
import { BEST_COMMON, LEFT, ONE_SIDE, ONLY_LEFT, paint, type Question } from './reachability.ts'

/** After this many steps that generation numbers would have spared, it pays to compute them. */
const DETOUR_BUDGET = 2000
/** A walk that looks no further ahead than this makes no detour. */
const LOOKAHEAD = 16

/**
 * Questions about ancestry. The answers are exact whatever the commits' clocks say, and cost about as much as the
 * part of history that differs. Every id given must be a stored commit.
 */
export class History {
  readonly #storage: Pick<Storage, 'shallow' | 'commitGraph'>
  readonly #objects: Objects
  #known: { readonly shallow: ReadonlySet<Oid>; ancestry: Ancestry } | undefined
  #detours = 0

  constructor(storage: Pick<Storage, 'shallow' | 'commitGraph'>, objects: Objects) {
    this.#storage = storage
    this.#objects = objects
  }

  /** None at a shallow boundary. */
  async parents(oid: Oid): Promise<readonly Oid[]> {
    return this.#storage.shallow.has(oid) ? [] : (await this.#objects.commit(oid)).parents
  }

  /** The common ancestors of the two sets that are no other's ancestor, newest first. */
  async mergeBases(a: readonly Oid[], b: readonly Oid[]): Promise<Oid[]> {
    if (a.length === 0 || b.length === 0) return []
    const { ancestry, nodes } = await this.#ask(a, b, BEST_COMMON)
    const bases = await Promise.all(nodes.map((node) => timed(ancestry, node)))
    return bases.sort(newestFirst).map(({ node }) => node.oid)
  }

  /** A commit counts as its own ancestor. */
  async isAncestor(ancestor: Oid, descendant: Oid): Promise<boolean> {
    return (await this.#ask([ancestor], [descendant], ONLY_LEFT)).nodes.length === 0
  }

  /** How many commits only `a` reaches, and how many only `b`. */
  async aheadBehind(a: Oid, b: Oid): Promise<{ ahead: number; behind: number }> {
    const { nodes } = await this.#ask([a], [b], ONE_SIDE)
    const ahead = nodes.filter((node) => node.marks === LEFT).length
    return { ahead, behind: nodes.length - ahead }
  }

  /** What `include` reaches and `exclude` does not: children before parents, and otherwise newest first. */
  async range(include: readonly Oid[], exclude: readonly Oid[]): Promise<Oid[]> {
    const oids: Oid[] = []
    const { ancestry, nodes } = await this.#ask(include, exclude, ONLY_LEFT)
    const within = (node: CommitNode) => node.marks === LEFT
    for await (const oid of inOrder(ancestry, nodes, within)) oids.push(oid)
    return oids
  }

  /** Like `range`. With nothing to exclude, it reads only a little beyond what is taken from it. */
  async *walk(tips: readonly Oid[], exclude: readonly Oid[] = []): AsyncGenerator<Oid> {
    if (exclude.length > 0) return yield* await this.range(tips, exclude)
    const ancestry = await this.#ancestry(tips)
    const explorer = new Explorer(ancestry)
    const starts = await explorer.discover(tips)
    let isSettled = explorer.settledTest()
    const settle = async (node: CommitNode) => {
      for (let steps = 1; !isSettled(node); steps *= 2) {
        for (let i = 0; i < steps; i++) await explorer.step()
        if (steps > LOOKAHEAD) this.#detours += steps
        isSettled = explorer.settledTest()
      }
      await explorer.step(node)
    }
    yield* inOrder(ancestry, starts, () => true, settle)
  }

  async #ask(left: readonly Oid[], right: readonly Oid[], question: Question) {
    const ancestry = await this.#ancestry([...left, ...right])
    const nodes = await paint(new Explorer(ancestry), left, right, question, (steps) => {
      this.#detours += steps
    })
    return { ancestry, nodes }
  }

  async #ancestry(tips: readonly Oid[]): Promise<Ancestry> {
    let known = this.#known
    if (!known || !sameSet(known.shallow, this.#storage.shallow)) {
      const shallow = new Set(this.#storage.shallow)
      known = { shallow, ancestry: new Ancestry(this.#objects, shallow, await this.#graph(shallow)) }
      this.#known = known
    }
    if (this.#detours > DETOUR_BUDGET) {
      this.#detours = 0
      known.ancestry = await known.ancestry.covering(tips, await this.#graph(known.shallow))
    }
    return known.ancestry
  }

  // The file records parents that a shallow boundary hides.
  async #graph(shallow: ReadonlySet<Oid>): Promise<CommitGraph | undefined> {
    const bytes = shallow.size === 0 ? await this.#storage.commitGraph() : undefined
    return bytes && CommitGraph.parse(bytes)
  }
}
