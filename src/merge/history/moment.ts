import type { Commit } from '../../git/formats/commit.ts'
import type { Oid } from '../../git/formats/object.ts'
import { clockOf, dateOf } from '../../git/repo/stamp.ts'

/** A moment in history. Of two in one millisecond, the commit with the higher id is the later. */
export interface Moment {
  readonly time: number
  readonly commit: Oid | undefined
  /** Its device's own clock, if a parent forced a later date on it. */
  readonly clock?: number | undefined
}

export function isLater(a: Moment, b: Moment): boolean {
  // Two dates that were forced say only who has made more commits since.
  const [left, right] = a.clock !== undefined && b.clock !== undefined ? [a.clock, b.clock] : [a.time, b.time]
  return left === right ? (a.commit ?? '') > (b.commit ?? '') : left > right
}

/** Dates commits, which it must be shown children first. One from the future was made no later than its children. */
export class Calendar {
  readonly #now: number
  readonly #latest = new Map<Oid, number>()

  constructor(now: number) {
    this.#now = now
  }

  momentOf(oid: Oid, commit: Commit): Moment {
    const date = dateOf(commit, this.#now)
    const bound = Math.min(date, this.#latest.get(oid) ?? date)
    for (const parent of commit.parents) this.#latest.set(parent, Math.min(bound, this.#latest.get(parent) ?? bound))
    return { commit: oid, time: date > this.#now ? bound : date, clock: clockOf(commit) }
  }
}
