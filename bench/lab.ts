import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build } from 'vite'
import { root } from '../scripts/root.js'
import { startGitServer } from '../test/support/git-server.ts'
import { Profile } from '../test/support/profile.ts'
import { serveSite } from '../test/support/site.ts'
import { buildPeers } from './peers/build.ts'

const pageWith = (script) => (_, response) =>
  response
    .writeHead(200, { 'content-type': 'text/html' })
    .end(
      `<!doctype html><link rel="icon" href="data:,"><script>global = window</script><script type="module" src="/bench/${script}.js"></script>`,
    )

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/** Runs each piece of work in turn, round after round, so that a slow spell hits all alike. Gives the medians. */
export async function inRounds(rounds, works) {
  const samples = Object.fromEntries(Object.keys(works).map((name) => [name, []]))
  for (let round = 0; round < rounds; round++) {
    for (const [name, work] of Object.entries(works)) samples[name].push(await work(round))
  }
  return Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, median(values)]))
}

export async function timed(work) {
  const start = performance.now()
  await work()
  return performance.now() - start
}

/** The resident megabytes of the largest renderer, which holds the page and its workers: now, and at its peak. */
export async function memoryOf(profile) {
  const session = await profile.context.browser().newBrowserCDPSession()
  const { processInfo } = await session.send('SystemInfo.getProcessInfo')
  const statuses = processInfo
    .filter(({ type }) => type === 'renderer')
    .map(({ id }) => readFileSync(`/proc/${id}/status`, 'utf8'))
  const most = (field) => Math.max(...statuses.map((text) => Number(text.match(`${field}:\\s*(\\d+)`)[1]) / 1024))
  return { now: most('VmRSS'), peak: most('VmHWM') }
}

/** One Chromium with its storage on disk, the built package, and a git server on loopback. */
export async function startLab() {
  const folder = mkdtempSync(join(tmpdir(), 'offshoot-bench-'))
  const entry = { main: join(root, 'bench/page/main.js'), contest: join(root, 'bench/page/contest-page.js') }
  await build({
    configFile: false,
    logLevel: 'error',
    build: { outDir: folder, lib: { entry, formats: ['es'] } },
  })
  await buildPeers(join(folder, 'peers'))
  const routes = {
    '/bench/': folder,
    '/offshoot/': process.env.OFFSHOOT_BUILD ?? join(root, 'dist'),
    '/pglite/': join(root, 'node_modules/@electric-sql/pglite/dist'),
    '/peers/': join(folder, 'peers'),
    '/contest': pageWith('contest'),
    '/': pageWith('main'),
  }
  const site = await serveSite(routes, { 'cache-control': 'max-age=3600' })
  const server = await startGitServer()
  const profile = new Profile(site.url)
  await profile.reopen()
  return {
    server,
    profile,
    site,
    run: (work, argument?) => profile.page.evaluate(work, argument),

    /** Closes every store and loads the page anew. */
    async reload() {
      await profile.page.evaluate(() => Promise.all(Object.values(bench.stores).map((store) => store.close())))
      await profile.page.reload()
    },

    memory: () => memoryOf(profile),

    async close() {
      await Promise.all([profile.dispose(), site.close(), server.close()])
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
