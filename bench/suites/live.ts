import { Profile } from '../../test/support/profile.ts'
import { show } from '../report.ts'
import { quantile, serve } from '../served.ts'

const WRITES = Math.min(Number(process.env.OFFSHOOT_WRITES ?? 100), 1000)
const MIGRATIONS = [{ id: '001', sql: 'CREATE TABLE notes (id INTEGER PRIMARY KEY, writtenAt REAL)' }]

/** Opens the store with default options, and resolves once it is live. `delayOf(id)` then waits for that row. */
function start(page, url) {
  return page.evaluate(
    async ({ url, migrations }) => {
      const { db } = await bench.open('offshoot', 'live', { remote: { url }, migrations })
      const waiting = new Map()
      window.delayOf = (id) => new Promise((resolve) => waiting.set(id, resolve))
      db.live('SELECT * FROM notes ORDER BY id DESC LIMIT 1', [], ([row]) =>
        waiting.get(row?.id)?.(Date.now() - row.writtenAt),
      )
      await new Promise((resolve) =>
        db.autoSync({ onStatus: ({ live, state }) => live && state === 'idle' && resolve() }),
      )
    },
    { url, migrations: MIGRATIONS },
  )
}

/** From the call that writes in one browser to the live query of another, through `offshoot serve`. They take turns. */
export async function live(lab, report) {
  const server = await serve([])
  const other = new Profile(lab.site.url)
  const deadline = setTimeout(() => other.close(), 60_000 + WRITES * 3000)
  try {
    const pages = [lab.profile.page, await other.reopen()]
    for (const page of pages) await start(page, `${server.url}/live.git`)
    const delays = []
    for (let id = 1; id <= WRITES; id++) {
      const [writer, reader] = id % 2 ? pages : pages.toReversed()
      await reader.evaluate((id) => {
        window.delay = delayOf(id)
      }, id)
      await writer.evaluate((id) => bench.stores.live.db.insert('notes', { id, writtenAt: Date.now() }), id)
      delays.push(await reader.evaluate(() => window.delay))
      await new Promise((resolve) => setTimeout(resolve, Math.random() * 400))
    }
    report.amount(
      `A write, to another browser's live query (slowest of ${WRITES}: ${show(quantile(delays, 1))})`,
      quantile(delays, 0.5),
      500,
      'ms',
    )
  } finally {
    clearTimeout(deadline)
    await other.dispose()
    await server.dispose()
  }
}
