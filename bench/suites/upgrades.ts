import { inRounds } from '../lab.ts'

const SCHEMA = { id: '1', sql: 'CREATE TABLE item (id INTEGER PRIMARY KEY, name TEXT, price INTEGER)' }
const BACKFILL = { id: '2', sql: 'ALTER TABLE item ADD slug TEXT; UPDATE item SET slug = lower(name)' }
const ROWS = `WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 100000)
  INSERT INTO item SELECT n, 'Item ' || n, n % 100 FROM c`

/** A merge that runs a backfill again for one late row, beside the backfill itself. */
export async function upgrades(lab, report) {
  const backfill = await lab.run(
    async ({ SCHEMA, BACKFILL, ROWS }) => {
      window.shop = (await bench.open('offshoot', 'upgrades', { migrations: [SCHEMA] })).db
      await shop.exec(ROWS)
      await shop.branches.create('old')
      return bench.time(() => shop.migrate([SCHEMA, BACKFILL]))
    },
    { SCHEMA, BACKFILL, ROWS },
  )
  const { merge } = await inRounds(5, {
    merge: () =>
      lab.run(async () => {
        await shop.exec('UPDATE item SET price = price + 1 WHERE id = 1')
        await shop.branch('old').insert('item', { name: 'Late' })
        return bench.time(() => shop.merge('old'))
      }),
  })
  report.ratio('Merge that runs a backfill again, 100,000 rows', merge, ['the backfill', backfill])
}
