import { inRounds } from '../lab.ts'

const ROWS = 10_000
const WRITES = 200

/** A write beside 500 live queries that select other rows of its table. */
export async function queries(lab, report) {
  const conditions = { none: undefined, key: 'id = ?', index: 'list = ?' }
  const works = {}
  for (const [name, condition] of Object.entries(conditions)) {
    await lab.run(
      async ({ name, condition, ROWS }) => {
        const db = await (await import('/offshoot/index.js')).open(`queries-${name}`)
        bench.stores[`queries-${name}`] = db
        await db.exec('CREATE TABLE items (id INTEGER PRIMARY KEY, list, v); CREATE INDEX lists ON items (list)')
        await db.insert(
          'items',
          Array.from({ length: ROWS }, (_, id) => ({ id, list: Math.floor(id / 10), v: 0 })),
        )
        const first = (i) => new Promise((resolve) => db.live(`SELECT * FROM items WHERE ${condition}`, [i], resolve))
        if (condition) await Promise.all(Array.from({ length: 500 }, (_, i) => first(i)))
      },
      { name, condition, ROWS },
    )
    works[name] = (round) =>
      lab.run(
        async ({ name, round, ROWS, WRITES }) => {
          const db = bench.stores[`queries-${name}`]
          const ms = await bench.time(async () => {
            for (let i = 0; i < WRITES; i++) await db.update('items', ROWS - 1 - i * 20, { v: round + 1 })
            // This waits behind the live queries of the last write.
            await db.get('items', 0)
          })
          return ms / WRITES
        },
        { name, round, ROWS, WRITES },
      )
  }
  const ms = await inRounds(7, works)
  for (const by of ['key', 'index']) {
    report.ratio(`A write with 500 live queries on other rows, by ${by}`, ms[by], ['none', ms.none], 1.5)
  }
}
