import type { Pace } from '../../primitives/pace.ts'
import type { NewObject, ObjectSource, Oid } from '../formats/object.ts'
import type { PackIndex } from '../formats/pack-index.ts'
import { linksOf } from './links.ts'

/** The objects that a compaction is about to drop, less those that writes have come to need since it began. */
export class Garbage {
  readonly #source: ObjectSource
  readonly #pace: Pace
  readonly #oids = new Set<Oid>()
  readonly #examined = new Set<Oid>()
  readonly #spared = new Set<Oid>()

  constructor(source: ObjectSource, pace: Pace) {
    this.#source = source
    this.#pace = pace
  }

  get oids(): ReadonlySet<Oid> {
    return this.#oids
  }

  get sparedCount(): number {
    return this.#spared.size
  }

  /** Counts as garbage each of `oids` that all of `kept` lack. */
  async collect(oids: Iterable<Oid>, ...kept: PackIndex[]): Promise<void> {
    for (const oid of oids) {
      if (kept.every((index) => index.offsetOf(oid) === undefined)) this.#oids.add(oid)
      if (this.#pace.due) await this.#pace.breathe()
    }
  }

  /** Spares these objects and all that they reach. */
  async spare(oids: Iterable<Oid>): Promise<void> {
    const pending = [...oids]
    for (let oid = pending.pop(); oid; oid = pending.pop()) {
      if (!this.#oids.delete(oid)) continue
      this.#spared.add(oid)
      for (const link of await this.#links(oid)) pending.push(link)
    }
  }

  /** Spares what these objects reach. They stay for a reason of their own. */
  async spareLinksOf(oids: Iterable<Oid>): Promise<void> {
    for (const oid of oids) {
      if (this.#oids.size === 0) return
      if (this.#examined.has(oid)) continue
      this.#examined.add(oid)
      await this.spare([oid, ...(await this.#links(oid))])
    }
  }

  spareAll(): void {
    for (const oid of this.#oids) this.#spared.add(oid)
    this.#oids.clear()
  }

  async *spared(): AsyncIterable<NewObject> {
    for (const oid of this.#spared) {
      const object = await this.#source.read(oid)
      if (object) yield { oid, ...object }
    }
  }

  // A shallow commit's parents count too, in case it stops being shallow.
  async #links(oid: Oid): Promise<Oid[]> {
    await this.#pace.breathe()
    const object = await this.#source.read(oid)
    return object ? linksOf({ oid, ...object }, new Set()) : []
  }
}
