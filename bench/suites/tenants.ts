import { inRounds } from '../lab.ts'

/** What many tenants, and encryption, cost. */
export async function tenants(lab, report) {
  const counts = { few: 10, many: 10_000 }
  for (const [name, count] of Object.entries(counts)) {
    await lab.run(
      async ({ name, count }) => {
        const { db } = await bench.open('offshoot', name)
        await bench.stores[name].create()
        for (let from = 0; from < count; from += 500) {
          const names = Array.from({ length: Math.min(500, count - from) }, (_, i) => `tenant-${from + i}`)
          await Promise.all(names.map((tenant) => db.tenants.create(tenant)))
          await Promise.all(names.map((tenant) => db.tenant(tenant).insert('people', bench.rows(0, 10))))
        }
        await db.compact()
      },
      { name, count },
    )
  }
  const race = async (work, label, before = async () => {}) => {
    const works = Object.entries(counts).map(([name, count]) => [
      name,
      (round) => before().then(() => lab.run(work, { name, count, round })),
    ])
    const ms = await inRounds(9, Object.fromEntries(works))
    report.ratio(`${label}, 10,000 tenants`, ms.many, ['10 tenants', ms.few], 2)
  }
  await race(
    ({ name }) =>
      bench.each(50, () => bench.stores[name].db.tenant('tenant-3').update('people', 1, { age: bench.change(1)[1] })),
    'One update',
  )
  await race(
    ({ name, round }) =>
      bench.time(() => bench.stores[name].db.schema.addColumn('people', { name: `c${round}`, type: 'TEXT' })),
    'Adding a nullable column',
  )
  await race(
    async ({ name, count, round }) => {
      const { db } = await bench.open('offshoot', name)
      await db.find('people')
      return bench.each(10, (i) => db.tenant(`tenant-${(round * 1000 + i) % count}`).get('people', 1))
    },
    'Opening a tenant',
    lab.reload,
  )
  for (const name of Object.keys(counts))
    await lab.run((name) => bench.stores[name] || bench.open('offshoot', name).then(() => {}), name)
  await race(
    ({ name, round }) => bench.each(10, (i) => bench.stores[name].db.tenants.create(`new-${round}-${i}`)),
    'Creating a tenant',
  )

  await lab.run(async () => {
    const { db } = await bench.open('offshoot', 'secret')
    await bench.stores.secret.create()
    bench.handles = {}
    for (const [name, key] of [['plain'], ['encrypted', 'a passphrase']]) {
      await db.tenants.create(name, { key })
      bench.handles[name] = db.tenant(name, { key })
      await bench.handles[name].insert('people', bench.rows(0, 100_000))
    }
  })
  const update = (name) =>
    lab.run(
      (name) =>
        bench.each(100, () => {
          const [id, age] = bench.change(100_000)
          return bench.handles[name].update('people', id, { age })
        }),
      name,
    )
  const ms = await inRounds(15, { plain: () => update('plain'), encrypted: () => update('encrypted') })
  report.ratio('One encrypted update', ms.encrypted, ['plain', ms.plain], 2)
}
