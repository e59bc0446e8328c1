import type { Oid } from '../../git/formats/object.ts'
import { union } from '../../primitives/collections.ts'
import {
  fromRanges,
  type Numbering,
  type Rowid,
  readNotes,
  type TenantNotes,
  unpack,
} from '../../tables/format/notes.ts'
import { cipherFor } from '../../tables/state/unlock.ts'
import type { Merge } from '../context.ts'
import { byCorner, CORNERS, SIDES, type Three } from '../sides.ts'

/** Stands for the parent of every first commit, so that unrelated histories meet too. */
const NOTHING = ''

/**
 * Tells which rows of one tenant are the same row, whatever rowids they have had. Each is followed back, by the notes
 * in the commits, through every parent that has it; rows whose histories meet are one. A single path would not do, since
 * a row can be deleted along it and come back from another.
 */
export class Lineage {
  readonly #merge: Merge
  readonly #names: readonly string[]
  readonly #bases: readonly Oid[]
  readonly #notes = new Map<Oid, Promise<TenantNotes>>()

  /** `names` are all that the tenant has had. */
  constructor(merge: Merge, names: readonly string[]) {
    this.#merge = merge
    this.#names = names
    this.#bases = merge.bases.length > 0 ? merge.bases : [NOTHING]
  }

  /** `ids` are all that the table has had. It reads past the merge bases only for a row that came back from there. */
  async trace(
    ids: readonly string[],
    rowids: Three<readonly Rowid[]>,
  ): Promise<Three<ReadonlyMap<Rowid, RowIdentity>>> {
    const rows = byCorner((corner): Slots => new Map(rowids[corner].map((rowid) => [rowid, new RowIdentity()])))
    for (const identity of rows.base.values()) identity.inBase = true
    const rowidHistory = new RowidHistory()
    for (const corner of CORNERS) rowidHistory.add(this.#merge[corner].commit ?? NOTHING, new Map(rows[corner]))

    const unexplained = SIDES.flatMap((side) => [...rows[side].values()])
    const basesAhead = new Set(this.#bases)
    for await (const commit of this.#commits()) {
      const slots = rowidHistory.take(commit)
      if (basesAhead.delete(commit)) for (const { root } of slots.values()) root.reached = union(root.reached, [commit])
      if (slots.size > 0 && commit !== NOTHING) await this.#stepBack(commit, slots, ids, rowidHistory)
      if (basesAhead.size > 0) continue
      while (unexplained.length > 0 && this.#isExplained(unexplained.at(-1) as RowIdentity)) unexplained.pop()
      if (unexplained.length === 0 || !rowidHistory.canMeet) break
    }
    return rows
  }

  /** Whether the row is new, under a key that the app gave it. */
  isSupplied({ root }: RowIdentity): boolean {
    return !root.inBase && !root.picked && root.reached.length === this.#bases.length
  }

  /** The parents that a commit has the tenant's rows from, each after its place among all the parents. */
  async sources(commit: Oid): Promise<[number, Oid][]> {
    const parents = await this.#merge.graph.history.parents(commit)
    const { takenFrom } = await this.notesOf(commit)
    // A revert that an earlier version made may name a second parent that it does not have.
    const only = parents[takenFrom ?? -1]
    return [...parents.entries()].filter(([, parent]) => only === undefined || parent === only)
  }

  /** How a table's rowids differ between a commit and one of its parents. */
  async numberings(commit: Oid, parent: number, ids: readonly string[]): Promise<Numbering[]> {
    const tables = (await this.notesOf(commit)).rowids?.[parent] ?? []
    const own = tables.filter(([id]) => ids.includes(id)).map(([, numbering]) => numbering)
    // Tables that share their rowids have the same moves, which count once.
    const moving = own.find(({ moved }) => moved)
    return moving ? [moving] : own
  }

  #isExplained(identity: RowIdentity): boolean {
    const { inBase, picked, seeded } = identity.root
    return inBase || (picked && !seeded) || this.isSupplied(identity)
  }

  async *#commits(): AsyncGenerator<Oid> {
    yield* this.#merge.past
    yield NOTHING
  }

  /** Hands each row to the parents that have it. One that none has was born in `commit`. */
  async #stepBack(commit: Oid, slots: Slots, ids: readonly string[], rowidHistory: RowidHistory): Promise<void> {
    const parents = await this.sources(commit)
    const absences = new Map<Rowid, number>()
    const sources = parents.length > 0 ? parents : [[0, NOTHING] as const]
    for (const [i, parent] of sources) {
      const inParent = parent === sources.at(-1)?.[1] ? slots : new Map(slots)
      for (const numbering of await this.numberings(commit, i, ids)) {
        for (const [rowid, identity] of undo(numbering, inParent)) {
          absences.set(rowid, (absences.get(rowid) ?? 0) + 1)
          if (absences.get(rowid) === sources.length) rowidHistory.end(identity, rowid, numbering.seed)
        }
      }
      rowidHistory.add(parent, inParent)
    }
  }

  notesOf(commit: Oid): Promise<TenantNotes> {
    const notes = this.#notes.get(commit) ?? this.#readNotes(commit)
    this.#notes.set(commit, notes)
    return notes
  }

  async #readNotes(commit: Oid): Promise<TenantNotes> {
    const { graph, host } = this.#merge
    const entry = readNotes(await graph.draft.commit(commit)).find(([tenant]) => this.#names.includes(tenant))
    const cipher = entry && cipherFor(host, entry[1])
    return entry && cipher ? unpack<TenantNotes>(entry[1], cipher) : {}
  }
}

/** Turns a commit's slots into a parent's. Returns the rows that the parent does not have. */
function undo({ picked = [], moved = [], chosen = [] }: Numbering, slots: Slots): Slots {
  const absent: Slots = new Map()
  for (const rowid of picked.flatMap((range) => rowidsWithin(range, slots))) {
    absent.set(rowid, slots.get(rowid) as RowIdentity)
  }
  for (const rowid of absent.keys()) slots.delete(rowid)
  for (const rowid of chosen) {
    const root = slots.get(rowid)?.root
    if (root) root.chosen = union(root.chosen, [rowid])
  }
  const movers = moved.map(([from, to]) => ({ from, identity: slots.get(to) }))
  // Whatever has since taken a vacated rowid is not the row that the parent has there.
  for (const rowid of moved.flat()) slots.delete(rowid)
  for (const { from, identity } of movers) if (identity) slots.set(from, identity)
  return absent
}

/** Goes through whichever is smaller, so that a bulk load in the past costs no more than the rows being followed. */
function rowidsWithin([first, last]: readonly [Rowid, Rowid], slots: Slots): Rowid[] {
  if (Number(last) - Number(first) > slots.size) return [...slots.keys()].filter((id) => id >= first && id <= last)
  return [...fromRanges([[first, last]])].filter((rowid) => slots.has(rowid))
}

/** What history says of one row. Two rows that prove to be the same are joined, and then have the same `root`. */
export class RowIdentity {
  /** Whether the merge's base has the row. */
  inBase = false
  /** Whether the commit was found in which SQLite picked its key. */
  picked = false
  /** Whether a migration picked it, so that another run may have made the same row. */
  seeded = false
  /** The merge bases that its rowid was followed to. */
  reached: readonly string[] = []
  /** The keys that the app has changed it to. */
  chosen: readonly Rowid[] = []
  #joined: RowIdentity | undefined

  get root(): RowIdentity {
    let root: RowIdentity = this
    while (root.#joined) root = root.#joined
    return root
  }

  join(other: RowIdentity): void {
    const [kept, gone] = [this.root, other.root]
    if (kept === gone) return
    kept.inBase ||= gone.inBase
    kept.picked ||= gone.picked
    kept.seeded ||= gone.seeded
    kept.reached = union(kept.reached, gone.reached)
    kept.chosen = union(kept.chosen, gone.chosen)
    gone.#joined = kept
  }
}

/** The rows being followed, by the rowids that they have at one commit. */
type Slots = Map<Rowid, RowIdentity>

/** Where the rows have been followed to so far. */
class RowidHistory {
  readonly #slots = new Map<Oid, Slots>()
  readonly #seeded = new Map<string, RowIdentity>()

  /** False once all stand at one commit, from where they would go on side by side, and no migration's row waits for its twin. */
  get canMeet(): boolean {
    return this.#slots.size > (this.#seeded.size > 0 ? 0 : 1)
  }

  /** Takes over `slots`. */
  add(commit: Oid, slots: Slots): void {
    const there = this.#slots.get(commit)
    if (!there) {
      if (slots.size > 0) this.#slots.set(commit, slots)
      return
    }
    for (const [rowid, identity] of slots) {
      there.get(rowid)?.join(identity)
      there.set(rowid, identity)
    }
  }

  take(commit: Oid): Slots {
    const slots = this.#slots.get(commit) ?? new Map()
    this.#slots.delete(commit)
    return slots
  }

  /** The same migration on the same data makes the same rows, on whichever device it runs. */
  end(identity: RowIdentity, rowid: Rowid, seed: string | undefined): void {
    identity.root.picked = true
    if (seed === undefined) return
    identity.root.seeded = true
    this.#seeded.get(`${seed} ${rowid}`)?.join(identity)
    this.#seeded.set(`${seed} ${rowid}`, identity)
  }
}
