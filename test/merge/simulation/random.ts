/** Mulberry32: the same seed gives the same run. */
export function seeded(seed: number) {
  let state = seed * 0x9e3779b9
  const next = () => {
    state = (state + 0x6d2b79f5) | 0
    let t = Math.imul(state ^ (state >>> 15), state | 1)
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61)
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32
  }
  const below = (limit: number) => Math.floor(next() * limit)
  return {
    below,
    chance: (probability: number) => next() < probability,
    pick: <T>(items: readonly T[]) => items[below(items.length)],
  }
}

/** The first `count` seeds, and the `rare` ones. SEEDS=5000 runs more, SEEDS=101-200 a range, and SEED=17,18 just those. */
export function seedsToRun(count: number, rare: number[] = []): number[] {
  const { SEEDS = String(count), SEED } = process.env
  const [last, first = 1] = SEEDS.split('-').map(Number).reverse()
  const counted = Array.from({ length: last - first + 1 }, (_, i) => first + i)
  return SEED ? SEED.split(',').map(Number) : [...new Set([...counted, ...rare])]
}
