import type { Oid } from '../../git/formats/object.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import type { RowIdentity } from './row-identity.ts'

/** The rows being followed, by the rowids that they have at one commit. */
export type Slots = Map<Rowid, RowIdentity>

/** Where the rows have been followed to so far. */
export class RowidHistory {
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
