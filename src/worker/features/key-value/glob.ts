/** Matches as Redis does. A regular expression with several `.*` could take for ever, so the stars are walked. */
export function globTest(glob: string): (key: string) => boolean {
  const parts = Array.from(glob.matchAll(/\\(.)|\[([!^]?)([^\]]+)\]|./gsu), ([whole, escaped, negated, set]) => {
    if (whole === '*') return undefined
    if (set === undefined) return (letter: string) => whole === '?' || letter === (escaped ?? whole)
    const ranges = Array.from(set.matchAll(/(.)(?:-(.))?/gsu), ([, from = '', to = from]) => [from, to] as const)
    return (letter: string) => ranges.some(([from, to]) => letter >= from && letter <= to) === !negated
  })
  return (key) => {
    const letters = [...key]
    let reached = [0]
    for (const part of parts) {
      const first = reached[0] ?? letters.length + 1
      if (part) reached = reached.filter((at) => at < letters.length && part(letters[at] as string)).map((at) => at + 1)
      else reached = Array.from({ length: letters.length + 1 - first }, (_, i) => first + i)
    }
    return reached.includes(letters.length)
  }
}
