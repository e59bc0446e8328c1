import { OffshootError } from '../../api/error.ts'
import { checkLimit, LIMITS } from '../../primitives/limits.ts'
import type { Pace } from '../../primitives/pace.ts'
import { parseCommit, parseTagTarget } from './commit.ts'
import { EMPTY_TREE, type NewObject, type ObjectSource, type ObjectType, type Oid } from './object.ts'
import { linksAdded } from './tree-scan.ts'

/** An object that the pack holds or points to. */
interface Vertex {
  readonly oid: Oid
  /** Undefined unless the pack holds it. */
  type: ObjectType | undefined
  /** A tree holds at most the entries of its delta's base, and those that it adds. */
  base: Vertex | undefined
  added: readonly Vertex[]
  /** Rises to an upper bound on how deeply the pack's trees nest from here. */
  height: number
}

interface Link {
  readonly from: Vertex
  readonly to: Vertex
  readonly type: ObjectType | undefined
}

const NO_ENTRIES: readonly Vertex[] = []

/** What the objects of one pack point to. */
export class Connectivity {
  readonly #vertices = new Map<Oid, Vertex>()
  readonly #trees: Vertex[] = []
  readonly #links: Link[] = []

  /** `base` was added before, or is stored: either way, what it points to needs no second look. */
  add({ oid, type, bytes, base }: NewObject): void {
    const vertex = this.#vertex(oid)
    if (vertex.type) return
    vertex.type = type
    if (type === 'tag') this.#link(vertex, parseTagTarget(bytes), undefined)
    if (type === 'commit') {
      const { tree, parents } = parseCommit(bytes)
      this.#link(vertex, tree, 'tree')
      for (const parent of parents) this.#link(vertex, parent, 'commit')
    }
    if (type === 'tree') {
      vertex.base = base && this.#vertices.get(base.oid)
      const links = linksAdded(bytes, base?.bytes)
      vertex.added = links.map((link) => this.#link(vertex, link.oid, link.type))
      this.#trees.push(vertex)
    }
  }

  /** Rejects unless each tip, and each object pointed to, was added or is stored. */
  async check(
    tips: readonly Oid[],
    has: (oid: Oid) => Promise<boolean>,
    shallow: ReadonlySet<Oid>,
    pace: Pace,
  ): Promise<void> {
    const stored = new Set([EMPTY_TREE])
    const need = async (oid: Oid, why: string) => {
      if (!stored.has(oid) && !(await has(oid))) throw faulty(`lacks the object ${oid}, ${why}`, oid)
      stored.add(oid)
      await pace.breathe()
    }
    for (const tip of tips) if (!this.#vertices.get(tip)?.type) await need(tip, 'which a ref names')
    for (const { from, to, type } of this.#links) {
      if (to.type && type && to.type !== type) {
        throw faulty(`has the ${to.type} ${to.oid} where ${from.oid} needs a ${type}`, to.oid)
      }
      if (!to.type && !(type === 'commit' && shallow.has(from.oid))) await need(to.oid, `which ${from.oid} points to`)
    }
  }

  /** Rejects if the added trees nest too deeply. They are read again only if an upper bound leaves that open. */
  async checkDepth(objects: ObjectSource, pace: Pace): Promise<void> {
    if (await this.#boundHolds(pace)) return
    const heights = new Map<Oid, number>()
    const measure = async (oid: Oid, above: number): Promise<number> => {
      if (this.#vertices.get(oid)?.type !== 'tree') return 0
      let height = heights.get(oid) ?? 1
      checkLimit('treeDepth', above + height, 'The depth of a git tree')
      if (heights.has(oid)) return height
      await pace.breathe()
      for (const link of linksAdded((await objects.read(oid))?.bytes ?? new Uint8Array(0))) {
        if (link.type === 'tree') height = Math.max(height, 1 + (await measure(link.oid, above + 1)))
      }
      heights.set(oid, height)
      return height
    }
    for (const { oid } of this.#trees) await measure(oid, 0)
  }

  async #boundHolds(pace: Pace): Promise<boolean> {
    for (let grew = true; grew; await pace.breathe()) {
      grew = false
      for (const tree of this.#trees) {
        let height = Math.max(tree.base?.height ?? 0, 1)
        for (const entry of tree.added) height = Math.max(height, 1 + entry.height)
        if (height > LIMITS.treeDepth) return false
        grew ||= height > tree.height
        tree.height = height
      }
    }
    return true
  }

  #vertex(oid: Oid): Vertex {
    let vertex = this.#vertices.get(oid)
    if (!vertex) {
      vertex = { oid, type: undefined, base: undefined, added: NO_ENTRIES, height: 0 }
      this.#vertices.set(oid, vertex)
    }
    return vertex
  }

  #link(from: Vertex, oid: Oid, type: ObjectType | undefined): Vertex {
    const to = this.#vertex(oid)
    if (!to.type || to.type !== type) this.#links.push({ from, to, type })
    return to
  }
}

const faulty = (why: string, oid: Oid) =>
  new OffshootError('CORRUPT', `The received pack ${why}. Nothing was stored.`, { oid })
