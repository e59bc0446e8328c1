import { inRounds } from '../lab.ts'
import { printTable, show } from '../report.ts'

const SIZE = 100_000
const NAMES = {
  offshoot: 'Offshoot',
  dexie: 'Dexie',
  pglite: 'PGlite',
  pouchdb: 'PouchDB',
  sqljs: 'sql.js with export()',
  indexeddb: 'bare IndexedDB',
}
/** These take a tenth of a second or so for a write, so they get fewer. */
const SLOW = ['pglite', 'sqljs']

/** Offshoot beside the stores that an app would otherwise pick. */
export async function stores(lab, report) {
  const kinds = process.env.STORES?.split(',') ?? Object.keys(NAMES)
  const race = (rounds, work, some = kinds) =>
    inRounds(
      rounds,
      Object.fromEntries(
        some.map((kind) => [kind, (round) => lab.run(work, { kind, round, SIZE, slow: SLOW.includes(kind) })]),
      ),
    )
  const quick = kinds.filter((kind) => ['offshoot', 'pglite', 'sqljs'].includes(kind))
  const fill = async ({ kind, round, SIZE }) => {
    const ms = await bench.fill(kind, round === 0 ? kind : `${kind}-${round}`, SIZE)
    if (round > 0) await bench.stores[`${kind}-${round}`].close()
    if (round > 0) delete bench.stores[`${kind}-${round}`]
    return ms
  }
  const load = {
    ...(await race(
      1,
      fill,
      kinds.filter((kind) => !quick.includes(kind)),
    )),
    ...(await race(3, fill, quick)),
  }

  const reopening = (some) =>
    inRounds(
      5,
      Object.fromEntries(
        some.map((kind) => [kind, () => lab.reload().then(() => lab.run((k) => bench.reopen(k, k), kind))]),
      ),
    )
  const reopen = await reopening(kinds)
  await lab.reload()
  for (const kind of kinds) await lab.run((k) => bench.reopen(k, k), kind)

  const update = await race(15, ({ kind, SIZE, slow }) =>
    bench.each(slow ? 2 : 100, () => bench.stores[kind].update(...bench.change(SIZE))),
  )
  const get = await race(15, ({ kind, SIZE }) =>
    bench.each(kind === 'pglite' ? 2 : 200, () => bench.stores[kind].get(bench.change(SIZE)[0])),
  )
  const groupBy = await race(5, ({ kind }) => bench.time(() => bench.stores[kind].groupBy()))
  const burst = await race(
    5,
    ({ kind, SIZE }) =>
      bench.time(() =>
        Promise.all(Array.from({ length: 1000 }, () => bench.stores[kind].update(...bench.change(SIZE)))),
      ),
    kinds.filter((kind) => !SLOW.includes(kind)),
  )
  const together = await race(
    5,
    ({ kind, SIZE }) =>
      bench.time(() => bench.stores[kind].updateTogether(Array.from({ length: 1000 }, () => bench.change(SIZE)))),
    kinds.filter((kind) => kind !== 'pouchdb'),
  )
  const set = await race(
    15,
    ({ kind }) => bench.each(100, (i) => bench.stores[kind].set(`key ${i}`, { at: Date.now() })),
    ['offshoot', 'dexie'],
  )
  await lab.run((size) => bench.commits('offshoot', size, 10_000), SIZE)
  const reopenLater = await reopening(['offshoot', 'pglite'])

  const works = {
    'One stored update': update,
    '1,000 updates issued together': burst,
    '1,000 updates in one transaction': together,
    'Point read': get,
    'GROUP BY': groupBy,
    'Load of all rows': load,
    'Reopen to first result': reopen,
  }
  printTable(
    ['', ...kinds.map((kind) => NAMES[kind])],
    Object.entries(works).map(([work, ms]) => [work, ...kinds.map((kind) => show(ms[kind]))]),
  )
  const target = (work, ms, kind, most) => report.ratio(work, ms.offshoot, [NAMES[kind], ms[kind]], most)
  target('One stored update', update, 'dexie', 1)
  target('1,000 updates issued together', burst, 'dexie', 0.5)
  target('Point read', get, 'dexie', 1.2)
  target('GROUP BY', groupBy, 'dexie', 0.25)
  target('GROUP BY', groupBy, 'pglite', 1.5)
  target('Load of all rows', load, 'dexie', 0.25)
  target('Load of all rows', load, 'pglite', 1.25)
  target('Reopen to first result', reopen, 'pglite', 0.15)
  target('Reopen after 10,000 more commits', reopenLater, 'pglite', 0.15)
  target('Key-value set', set, 'dexie', 1)
}
