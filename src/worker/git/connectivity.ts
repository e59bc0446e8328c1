import { OffshootError } from '../../api/error.ts'
import { checkLimit, LIMITS } from '../limits.ts'
import { parseCommit, parseTagTarget } from './commit.ts'
import { EMPTY_TREE, type NewObject, type ObjectSource, type ObjectType, type Oid } from './object.ts'
import type { Pace } from './pace.ts'
import { linksAdded } from './tree-scan.ts'

interface Link {
  readonly from: Oid
  readonly to: Oid
  readonly type: ObjectType | undefined
}

/** A received tree, which holds at most the folders of its delta's base and those that it adds. */
interface Nesting {
  readonly base: Nesting | undefined
  readonly added: readonly Oid[]
  height: number
}

/** What the objects of one pack point to. */
export class Connectivity {
  readonly #types = new Map<Oid, ObjectType>()
  readonly #trees = new Map<Oid, Nesting>()
  readonly #links: Link[] = []

  /** `base` was added before, or is stored: either way, what it points to needs no second look. */
  add({ oid, type, bytes, base }: NewObject): void {
    if (this.#types.has(oid)) return
    this.#types.set(oid, type)
    if (type === 'tag') this.#link(oid, parseTagTarget(bytes), undefined)
    if (type === 'commit') {
      const { tree, parents } = parseCommit(bytes)
      this.#link(oid, tree, 'tree')
      for (const parent of parents) this.#link(oid, parent, 'commit')
    }
    if (type === 'tree') {
      const added: Oid[] = []
      for (const link of linksAdded(bytes, base?.bytes)) {
        this.#link(oid, link.oid, link.type)
        if (link.type === 'tree') added.push(link.oid)
      }
      this.#trees.set(oid, { base: base && this.#trees.get(base.oid), added, height: 1 })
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
    }
    for (const tip of tips) if (!this.#types.has(tip)) await need(tip, 'which a ref names')
    for (const { from, to, type } of this.#links) {
      if (pace.due) await pace.breathe()
      if (type === 'commit' && shallow.has(from)) continue
      const found = this.#types.get(to)
      if (!found) await need(to, `which ${from} points to`)
      else if (type && found !== type) throw faulty(`has the ${found} ${to} where ${from} needs a ${type}`, to)
    }
  }

  /** Rejects if the added trees nest too deeply. They are read again only if an upper bound leaves that open. */
  async checkDepth(objects: ObjectSource, pace: Pace): Promise<void> {
    if (await this.#boundHolds(pace)) return
    const heights = new Map<Oid, number>()
    const measure = async (oid: Oid, above: number): Promise<number> => {
      if (!this.#trees.has(oid)) return 0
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
    for (const oid of this.#trees.keys()) await measure(oid, 0)
  }

  async #boundHolds(pace: Pace): Promise<boolean> {
    for (let grew = true; grew; ) {
      grew = false
      let count = 0
      for (const tree of this.#trees.values()) {
        let height = tree.base?.height ?? 1
        for (const oid of tree.added) height = Math.max(height, 1 + (this.#trees.get(oid)?.height ?? 0))
        if (height > LIMITS.treeDepth) return false
        grew ||= height > tree.height
        tree.height = height
        if (++count % 256 === 0) await pace.breathe()
      }
    }
    return true
  }

  #link(from: Oid, to: Oid, type: ObjectType | undefined): void {
    if (!type || this.#types.get(to) !== type) this.#links.push({ from, to, type })
  }
}

const faulty = (why: string, oid: Oid) =>
  new OffshootError('CORRUPT', `The received pack ${why}. Nothing was stored.`, { oid })
