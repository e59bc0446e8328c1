export type Side = 'ours' | 'theirs'
export type Corner = Side | 'base'

export const SIDES: readonly Side[] = ['ours', 'theirs']
export const CORNERS: readonly Corner[] = ['base', ...SIDES]

export const otherSide = (side: Side): Side => (side === 'ours' ? 'theirs' : 'ours')

/** Both sides, `first` first. */
export const startingWith = (first: Side): [Side, Side] => [first, otherSide(first)]

/** Something in its three versions. */
export type Three<T> = Record<Corner, T>

export const byCorner = <T>(make: (corner: Corner) => T): Three<T> => ({
  base: make('base'),
  ours: make('ours'),
  theirs: make('theirs'),
})

export const readCorners = async <T>(read: (corner: Corner) => Promise<T>): Promise<Three<T>> => ({
  base: await read('base'),
  ours: await read('ours'),
  theirs: await read('theirs'),
})

/** The side whose version stands: the only one that changed it, or either if they agree. Undefined for a conflict. */
export function pickSide<T>(
  { base, ours, theirs }: Three<T>,
  same: (a: T, b: T) => boolean = Object.is,
): Side | undefined {
  if (same(ours, theirs) || same(base, theirs)) return 'ours'
  return same(base, ours) ? 'theirs' : undefined
}
