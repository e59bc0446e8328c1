import type { Oid } from '../../git/formats/object.ts'

/** A moment in history. Of two in one millisecond, the commit with the higher id is the later. */
export interface Moment {
  readonly time: number
  readonly commit: Oid | undefined
}

export const isLater = (a: Moment, b: Moment): boolean =>
  a.time === b.time ? (a.commit ?? '') > (b.commit ?? '') : a.time > b.time
