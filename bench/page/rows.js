const CITIES = Array.from({ length: 50 }, (_, i) => `City ${i}`)

export const CREATE = `CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT, city TEXT, age INTEGER, score REAL);
  CREATE INDEX people_city ON people (city)`
export const GROUP_BY = 'SELECT city, count(*) AS n, avg(score) AS score FROM people GROUP BY city'

/** The rows with the ids after `from`, up to `to`. */
export function rows(from, to) {
  return Array.from({ length: to - from }, (_, i) => {
    const id = from + i + 1
    const noise = Math.imul(id, 0x9e3779b1) >>> 0
    return {
      id,
      name: `Person ${noise.toString(36)}`,
      city: CITIES[noise % 50],
      age: 18 + (noise % 61),
      score: (noise % 9973) / 8,
    }
  })
}

/** What the stores without SQL do for GROUP BY. */
export function groupByCity(all) {
  const groups = new Map()
  for (const { city, score } of all) {
    const group = groups.get(city) ?? { city, n: 0, score: 0 }
    group.score += (score - group.score) / ++group.n
    groups.set(city, group)
  }
  return [...groups.values()]
}
