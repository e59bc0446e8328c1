// Opens, writes, reloads, shares a store between two tabs and syncs, in Firefox and in WebKit.
// Name browsers as arguments to run only those.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { findOnPath } from '../../scripts/chromium.js'
import { git, startGitServer } from '../support/git-server.ts'
import { builtPackage } from '../support/package.ts'
import { servePackage } from '../support/site.ts'
import { findFirefox, firefox, webkit } from './drivers.ts'

const BROWSERS = {
  firefox: { launch: firefox, packages: { 'firefox-esr': findFirefox() } },
  webkit: {
    launch: webkit,
    packages: {
      'webkit2gtk-driver': findOnPath('WebKitWebDriver'),
      xvfb: findOnPath('xvfb-run'),
      xauth: findOnPath('xauth'),
    },
  },
}

const WRITTEN = {
  typed: ['1.5', '4611686018427387904', "'é😀'", "X'00FF'", 'NULL'],
  sum: 1_999_000,
  count: 0,
  theme: { dark: true },
  file: 'hello',
  vault: [{ id: 'secret', v: null }],
  problems: [],
}

function install(packages) {
  const missing = Object.keys(packages).filter((name) => !packages[name])
  if (missing.length === 0) return
  if (process.getuid?.() !== 0 || !findOnPath('apt-get')) {
    throw new Error(`Only root can install what this needs. On Debian, run: sudo apt-get install ${missing.join(' ')}`)
  }
  const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } }
  execFileSync('apt-get', ['update', '-qq'], options)
  execFileSync('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...missing], options)
}

/** Calls an export of steps.js in the tab. */
async function call(tab, step, ...args) {
  const source = `import('/steps/steps.js').then((steps) => steps.${step}(...${JSON.stringify(args)})).then(
    (value) => JSON.stringify({ value }), (error) => JSON.stringify({ error: [error.code, error.message].join(' ') }))`
  const { value, error } = JSON.parse(await tab.evaluate(source))
  if (error) throw new Error(`${step}: ${error}`)
  return value
}

async function exercise(browser, site, server) {
  const passed = (what) => console.log(`  ok  ${what}`)
  const url = `${server.url}/store.git`
  async function openTab(store) {
    const tab = await browser.newTab(site.url)
    await call(tab, 'start', store, url)
    return tab
  }
  async function reload(tab) {
    await tab.reload()
    await call(tab, 'start', 'first', url)
  }

  const first = await openTab('first')
  await call(first, 'write')
  assert.deepEqual(await call(first, 'read'), WRITTEN)
  passed('opens and writes')

  await reload(first)
  assert.deepEqual(await call(first, 'read'), WRITTEN)
  await call(first, 'compactAndClose')
  const segments = await call(first, 'segments')
  await reload(first)
  assert.deepEqual(await call(first, 'read'), WRITTEN)
  passed('has the writes after a reload, and after a compaction')

  // A page that cannot be read takes its image with it.
  assert.deepEqual([segments.length > 0, await call(first, 'segments')], [true, segments])
  passed("reads SQLite's pages from the saved segments")

  const tabs = [first, await openTab('first')]
  for (const tab of tabs) await call(tab, 'startCounting', 25, tabs.length)
  for (const tab of tabs) await call(tab, 'finishCounting')
  for (const tab of tabs) {
    for (let tries = 0; tries < 300 && (await call(tab, 'liveCount')) !== 50; tries++) await sleep(100)
    assert.equal(await call(tab, 'liveCount'), 50)
  }
  passed('counts in two tabs at once, with live queries following')

  const other = await openTab('other')
  for (const tab of [first, other]) await call(tab, 'sync')
  await call(first, 'exec', 'UPDATE counter SET n = 51')
  await call(other, 'exec', "UPDATE items SET v = 1 WHERE id = 'bulk 0'")
  const results = []
  for (const tab of [first, other, first]) results.push(await call(tab, 'sync'))
  assert.equal(results[1].status, 'merged')
  const merged = { ...WRITTEN, count: 51, sum: WRITTEN.sum + 1 }
  assert.deepEqual([await call(first, 'read'), await call(other, 'read')], [merged, { ...merged, theme: null }])
  const clone = await server.clone('store')
  await git(clone, 'fsck', '--strict')
  assert.equal(await git(clone, 'rev-parse', 'HEAD'), results[2].commit)
  passed('syncs and merges with a second store, and native git accepts the remote')
}

async function run(name, site) {
  if (!Object.hasOwn(BROWSERS, name)) throw new Error(`Choose from: ${Object.keys(BROWSERS).join(', ')}.`)
  install(BROWSERS[name].packages)
  const browser = await BROWSERS[name].launch()
  const server = await startGitServer()
  try {
    console.log(browser.version)
    await exercise(browser, site, server)
  } finally {
    await Promise.all([browser.close(), server.close()])
  }
}

const site = await servePackage(await builtPackage())
site.routes['/steps/'] = fileURLToPath(new URL('.', import.meta.url))
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BROWSERS)) {
  await run(name, site).catch((error) => {
    console.error(`${name} failed:`, error)
    process.exitCode = 1
  })
}
await site.close()
