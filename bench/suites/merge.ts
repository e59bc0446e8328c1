import { inRounds } from '../lab.ts'

/** Merging 100 changed rows, half from each side, in tables of two sizes. */
export async function merge(lab, report) {
  const works = {}
  for (const size of [10_000, 100_000]) {
    const name = `merge-${size}`
    await lab.run(({ name, size }) => bench.fill('offshoot', name, size), { name, size })
    works[size] = (round) =>
      lab.run(
        async ({ name, size, branch }) => {
          const { db } = bench.stores[name]
          await db.branches.create(branch)
          for (const side of [db.branch(branch), db]) {
            const changes = Array.from({ length: 50 }, () => bench.change(size))
            await side.transaction((tx) => Promise.all(changes.map(([id, age]) => tx.update('people', id, { age }))))
          }
          return bench.time(() => db.merge(branch))
        },
        { name, size, branch: `side-${round}` },
      )
  }
  const ms = await inRounds(11, works)
  report.ratio('Merge of 100 changed rows, 100,000 rows', ms[100_000], ['10,000 rows', ms[10_000]], 2)
}
