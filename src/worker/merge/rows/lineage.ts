import { veilFor } from '../../core/access.ts'
import { fromRanges, type Numbering, type Rowid, readNotes, type TenantNotes, unpack } from '../../format/notes.ts'
import type { Oid } from '../../git/object.ts'
import type { Merge, Side } from '../merge.ts'

/** A row that the base does not have. Two with the same seed were made by the same migration from the same data. */
export interface Newborn {
  readonly seed: string | undefined
}

/** For a rowid at some commit: the rowid that the row has in the base, or that it is a new row. */
export type Origins = (rowid: Rowid) => Rowid | Newborn

/** One step from a parent to its child, with what the child's notes say of each table. */
type Step = readonly (readonly [table: string, Numbering])[]

const UNKNOWN: Newborn = { seed: undefined }

/** Follows one tenant's rowids through history, by the notes in the commits. */
export class Lineage {
  readonly #merge: Merge
  readonly #names: readonly string[]
  readonly #steps = new Map<string, Promise<Step[]>>()

  /** `names` are all that the tenant has had. */
  constructor(merge: Merge, names: readonly string[]) {
    this.#merge = merge
    this.#names = names
  }

  /** `ids` are all that the table has had. */
  async origins(side: Side, ids: readonly string[]): Promise<Origins> {
    const { base, bases } = this.#merge
    const head = this.#merge[side].commit
    if (bases.length <= 1) return lookUp(await this.changes(head, bases[0], ids))
    // The base was merged from several, so each is followed both to the side and to that merged base.
    const routes: { toSide: Origins; toBase: Map<Rowid, Rowid | Newborn> }[] = []
    for (const root of bases) {
      routes.push({
        toSide: lookUp(await this.changes(head, root, ids)),
        toBase: await this.changes(base.commit, root, ids),
      })
    }
    const inverses = routes.map(({ toBase }) => new Map(Array.from(toBase, ([rowid, origin]) => [origin, rowid])))
    return (rowid) => {
      for (const [i, { toSide, toBase }] of routes.entries()) {
        const origin = toSide(rowid)
        if (typeof origin === 'object') continue
        const there = inverses[i]?.get(origin) ?? (toBase.has(origin) ? undefined : origin)
        if (there !== undefined) return there
      }
      const origin = routes[0]?.toSide(rowid)
      return typeof origin === 'object' ? origin : UNKNOWN
    }
  }

  /** The rowids at `head` that do not stand for the row which has them at `root`. */
  async changes(
    head: Oid | undefined,
    root: Oid | undefined,
    ids: readonly string[],
  ): Promise<Map<Rowid, Rowid | Newborn>> {
    const origins = new Map<Rowid, Rowid | Newborn>()
    for (const step of await this.steps(head, root)) {
      for (const [table, { moved = [], picked, seed }] of step) {
        if (!ids.includes(table)) continue
        const arrivals = moved.map(([from, to]) => [to, origins.get(from) ?? from] as const)
        for (const [from] of moved) origins.set(from, UNKNOWN)
        for (const [to, origin] of arrivals) origins.set(to, origin)
        const newborn = { seed }
        for (const rowid of fromRanges(picked)) origins.set(rowid, newborn)
      }
    }
    return origins
  }

  /** The steps with notes along one path from `root` to `head`. Any path will do, as a merge notes each parent. */
  steps(head: Oid | undefined, root: Oid | undefined): Promise<Step[]> {
    const steps = this.#steps.get(`${head} ${root}`) ?? this.#readSteps(head, root)
    this.#steps.set(`${head} ${root}`, steps)
    return steps
  }

  /** What a commit's notes say of the step from one of its parents. */
  async step(commit: Oid, parent: number): Promise<Step> {
    const { graph, store } = this.#merge
    const packed = readNotes(await graph.draft.commit(commit)).find(([tenant]) => this.#names.includes(tenant))?.[1]
    const veil = packed === undefined ? undefined : veilFor(store, packed)
    return (veil && (await unpack<TenantNotes>(packed, veil)).rowids?.[parent]) ?? []
  }

  async #readSteps(head: Oid | undefined, root: Oid | undefined): Promise<Step[]> {
    const steps: Step[] = []
    for (const { commit, parent, tenants } of await notedPath(this.#merge, head, root)) {
      if (this.#names.some((name) => tenants.has(name))) steps.push(await this.step(commit, parent))
    }
    return steps
  }
}

const lookUp =
  (changes: ReadonlyMap<Rowid, Rowid | Newborn>): Origins =>
  (rowid) =>
    changes.get(rowid) ?? rowid

interface Noted {
  readonly commit: Oid
  readonly parent: number
  readonly tenants: ReadonlySet<string>
}

const paths = new WeakMap<Merge, Map<string, Noted[]>>()

/** The commits with notes on a path from `root` to `head`, oldest first. */
async function notedPath(merge: Merge, head: Oid | undefined, root: Oid | undefined): Promise<Noted[]> {
  const known = paths.get(merge) ?? new Map<string, Noted[]>()
  const found = paths.set(merge, known) && known.get(`${head} ${root}`)
  if (found) return found
  const { history, draft } = merge.graph
  const way = new Map<Oid, number>()
  for (const commit of head ? (await history.range([head], root ? [root] : [])).reverse() : []) {
    const parent = root ? (await history.parents(commit)).findIndex((oid) => oid === root || way.has(oid)) : 0
    if (parent >= 0) way.set(commit, parent)
  }
  const path: Noted[] = []
  for (let commit = head; commit && way.has(commit); ) {
    const parent = way.get(commit) as number
    const tenants = new Set(readNotes(await draft.commit(commit)).map(([tenant]) => tenant))
    if (tenants.size > 0) path.push({ commit, parent, tenants })
    commit = (await history.parents(commit))[parent]
  }
  known.set(`${head} ${root}`, path.reverse())
  return path
}
