import { Pace } from '../../../primitives/pace.ts'
import type { CommitGraph } from '../../formats/commit-graph.ts'
import type { Oid } from '../../formats/object.ts'
import type { Objects } from '../objects.ts'
import { timeOf } from '../stamp.ts'

const MAX_COMPUTED = 250_000

export interface Lineage {
  readonly parents: readonly Oid[]
  /** Infinity if it is not known. A commit whose generation is known has only such ancestors. */
  readonly generation: number
  /** Absent if the commit did not have to be read. */
  readonly time?: number
}

/** Parents and generation numbers under one shallow boundary. It never changes, so a long walk can rely on it. */
export class Ancestry {
  readonly #objects: Objects
  readonly #shallow: ReadonlySet<Oid>
  readonly #graph: CommitGraph | undefined
  readonly #computed: ReadonlyMap<Oid, number>

  constructor(objects: Objects, shallow: ReadonlySet<Oid>, graph?: CommitGraph, computed = new Map<Oid, number>()) {
    this.#objects = objects
    this.#shallow = shallow
    this.#graph = graph
    this.#computed = computed
  }

  async of(oid: Oid): Promise<Lineage> {
    const listed = this.#graph?.get(oid)
    if (listed) return listed
    const commit = await this.#objects.commit(oid)
    const parents = this.#shallow.has(oid) ? [] : commit.parents
    return { parents, generation: this.#computed.get(oid) ?? Number.POSITIVE_INFINITY, time: timeOf(commit) }
  }

  async timeOf(oid: Oid): Promise<number> {
    return timeOf(await this.#objects.commit(oid))
  }

  /** An ancestry that also knows the generations of `tips`, as far as its bounded memory goes. */
  async covering(tips: readonly Oid[], graph = this.#graph): Promise<Ancestry> {
    const computed = new Map(graph === this.#graph ? this.#computed : [])
    const next = new Ancestry(this.#objects, this.#shallow, graph, computed)
    const known = (oid: Oid) => computed.get(oid) ?? graph?.get(oid)?.generation
    const pace = new Pace()
    const stack: { oid: Oid; parents?: readonly Oid[] }[] = tips.map((oid) => ({ oid }))
    for (let top = stack.pop(); top && computed.size < MAX_COMPUTED; top = stack.pop()) {
      const { oid, parents } = top
      if (parents) computed.set(oid, 1 + parents.reduce((highest, parent) => Math.max(highest, known(parent) ?? 0), 0))
      else if (known(oid) === undefined) {
        const lineage = await next.of(oid)
        stack.push({ oid, parents: lineage.parents })
        for (const parent of lineage.parents) stack.push({ oid: parent })
      }
      if (pace.due) await pace.breathe()
    }
    return next
  }
}
