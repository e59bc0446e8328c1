/** Gives `a` itself if `b` adds nothing. */
export const union = <T>(a: readonly T[], b: readonly T[]): readonly T[] =>
  b.every((item) => a.includes(item)) ? a : [...new Set([...a, ...b])]
