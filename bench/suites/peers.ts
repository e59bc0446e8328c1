import { setTimeout as sleep } from 'node:timers/promises'
import { Profile } from '../../test/support/profile.ts'
import { median, memoryOf } from '../lab.ts'
import { PEERS } from '../peers/build.ts'
import { printTable, show } from '../report.ts'
import { quantile } from '../served.ts'

const NAMES = { offshoot: 'Offshoot', ...PEERS }
const ROUNDS = Number(process.env.OFFSHOOT_ROUNDS ?? 3)

const sum = (values) => values.reduce((total, value) => total + value, 0)
const mean = (values) => sum(values) / values.length

/** One store in a browser of its own, so that its upkeep is never charged to another. */
async function trial(lab, store, rows, work) {
  const url = `${lab.site.url}/contest?store=${store}&rows=${rows}`
  const profile = new Profile(lab.site.url)
  const measure = (name, count?) =>
    profile.page.evaluate(async ({ name, count }) => (await contest)[name](count), { name, count })
  async function open() {
    await profile.page.goto(`${url}&filled`)
    return profile.page.evaluate(() => firstResult)
  }
  /** Straight after a write, and with no `close()`. */
  async function reload(times) {
    const all = []
    while (all.length < times) all.push(await measure('mark').then(open))
    return median(all)
  }
  try {
    await (await profile.reopen()).goto(url)
    return await work({ profile, measure, open, reload, load: sum(await measure('load')) })
  } finally {
    await profile.dispose()
  }
}

/** The stores take turns. Gives the median of each figure, by figure and then by store. */
async function contest(lab, stores, rows, rounds, work) {
  const figures = {}
  for (let round = 0; round < rounds; round++) {
    for (const store of process.env.STORES?.split(',') ?? stores) {
      for (const [name, value] of Object.entries(await trial(lab, store, rows, work))) {
        figures[name] ??= {}
        figures[name][store] = [...(figures[name][store] ?? []), value]
      }
    }
  }
  const medians = (byStore) => Object.fromEntries(stores.map((store) => [store, median(byStore[store] ?? [])]))
  const all = Object.fromEntries(Object.entries(figures).map(([name, byStore]) => [name, medians(byStore)]))
  printTable(
    [`${rows.toLocaleString('en')} rows`, ...stores.map((store) => NAMES[store])],
    Object.entries(all).map(([name, row]) => [name, ...stores.map((store) => show(row[store], unitOf(name)))]),
  )
  return (report, name, peer, most) => {
    const work = `${name}, ${rows.toLocaleString('en')} rows`
    report.ratio(work, all[name].offshoot, [NAMES[peer], all[name][peer]], most, unitOf(name))
  }
}

const unitOf = (name) => (name.startsWith('Memory') ? 'MB' : 'ms')

/** Offshoot beside the stores that an app that wants SQL would otherwise pick. */
export async function peers(lab, report) {
  const target = await contest(lab, Object.keys(NAMES), 100_000, ROUNDS, async ({ measure, reload, load }) => {
    const updates = await measure('update', 1000)
    return {
      Load: load,
      'One update': median(updates),
      'One update, p99': quantile(updates, 0.99),
      // The page's clock ticks too seldom for one read.
      'Point read': mean(await measure('get', 2000)),
      'GROUP BY': median(await measure('group', 5)),
      '10,000 rows returned': median(await measure('page', 5)),
      'Reload to first result': await reload(5),
    }
  })
  target(report, 'One update', 'doltlite', 0.7)
  target(report, 'One update, p99', 'doltlite', 1)
  target(report, 'Load', 'doltlite', 0.8)
  target(report, 'Reload to first result', 'doltlite', 1)
  target(report, 'Point read', 'sqlite-wasm', 1.1)
  target(report, 'GROUP BY', 'sqlite-wasm', 1)
  target(report, '10,000 rows returned', 'sqlite-wasm', 0.5)
}

export async function commits(lab, report) {
  const name = 'Reload after 10,000 commits'
  const target = await contest(lab, ['offshoot', 'doltlite'], 100_000, 1, async ({ measure, reload }) => {
    await measure('update', 10_000)
    return { [name]: await reload(5) }
  })
  target(report, name, 'doltlite', 1)
}

export async function million(lab, report) {
  const work = async ({ profile, measure, open, reload, load }) => {
    const figures = {
      Load: load,
      'One update': median(await measure('update', 1000)),
      'Reload to first result': await reload(5),
      'One update after a reload': median(await measure('update', 100)),
      'GROUP BY, the first after a reload': median(await measure('group', 1)),
      'GROUP BY': median(await measure('group', 3)),
    }
    // A new browser, since a renderer keeps memory from the pages before.
    await sleep(1000)
    await profile.reopen()
    await open()
    return { ...figures, 'Memory once open': (await memoryOf(profile)).now }
  }
  const target = await contest(lab, ['offshoot', 'doltlite'], 1_000_000, 1, work)
  target(report, 'Reload to first result', 'doltlite', 1)
  target(report, 'One update', 'doltlite', 1.5)
  target(report, 'One update after a reload', 'doltlite', 1.5)
  target(report, 'Memory once open', 'doltlite', 1.2)
}

/** Updates one after another, through checkpoints, saves of pages and a compaction. */
export async function upkeep(lab, report) {
  const times = await trial(lab, 'offshoot', 100_000, async ({ profile, measure }) => {
    await measure('update', 200)
    const writing = await measure('update', 5000)
    const compacting = await profile.page.evaluate(async () => {
      const { store, update } = await contest
      const times = []
      let done = false
      const compaction = store.db.compact().finally(() => (done = true))
      while (!done) times.push(...(await update(1)))
      await compaction
      return times
    })
    return { writing, compacting }
  })
  const usual = ['the median update', median(times.writing)]
  report.ratio('Longest of 5,000 updates, with checkpoints', Math.max(...times.writing), usual, 20)
  report.ratio('Longest update during a compaction', Math.max(...times.compacting), usual, 20)
}
