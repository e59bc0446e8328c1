import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { test as base } from '@playwright/test'
import { root } from '../../scripts/root.js'
import { builtPackage } from './package.ts'
import { Profile } from './profile.ts'
import { servePackage } from './site.ts'

export { expect } from '@playwright/test'

/** Bundles a module and all that it imports as `module.js`. */
async function buildModule(module, outDir) {
  const { build } = await import('vite')
  const lib = { entry: { module }, formats: ['es'], fileName: () => 'module.js' }
  const options = { outDir, emptyOutDir: false, target: 'es2022', minify: false, lib }
  await build({ root, configFile: false, publicDir: false, logLevel: 'error', build: options })
}

export const test = base.extend({
  /** `{ url, routes }`: the origin that every page here is on. */
  site: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const site = await servePackage(await builtPackage())
      await use(site)
      await site.close()
    },
    { scope: 'worker' },
  ],

  /** A tab with empty, in-memory storage, and the built package in `window.offshoot`. */
  page: async ({ page, site }, use) => {
    await page.goto(site.url)
    await use(page)
  },

  /** `await newTab()`: another tab that shares the storage of `page`. */
  newTab: async ({ context, site }, use) => {
    await use(async () => {
      const page = await context.newPage()
      await page.goto(site.url)
      return page
    })
  },

  /** `await newProfile()`: a running `Profile`, with `page`, `newTab()`, `close()`, `kill()` and `reopen()`. */
  newProfile: async ({ site, launchOptions }, use) => {
    const profiles = []
    await use(async () => {
      const profile = new Profile(site.url, launchOptions)
      profiles.push(profile)
      await profile.reopen()
      return profile
    })
    await Promise.all(profiles.map((profile) => profile.dispose()))
  },

  /** `await bundle('test/x.ts')`: bundles a module from source, and returns the URL that a page imports it from. */
  bundle: [
    async ({ site }, use) => {
      const folder = mkdtempSync(join(tmpdir(), 'offshoot-bundles-'))
      site.routes['/bundles/'] = folder
      const urls = new Map()
      await use(async (source) => {
        if (urls.has(source)) return urls.get(source)
        const outDir = mkdtempSync(join(folder, 'bundle-'))
        const start = "import * as exported from './module.js'; self.exported = exported; postMessage('ready')"
        writeFileSync(join(outDir, 'start-worker.js'), start)
        const url = buildModule(resolve(root, source), outDir).then(() => `/bundles/${basename(outDir)}/module.js`)
        urls.set(source, url)
        return url
      })
      rmSync(folder, { recursive: true, force: true })
    },
    { scope: 'worker' },
  ],

  /**
   * `await startWorker(page, 'test/browser/x.worker.ts')`: bundles a module from source and runs it in a new worker
   * of that page. It returns Playwright's `Worker`, in whose `evaluate` the module's exports are `self.exported`.
   */
  startWorker: [
    async ({ bundle }, use) => {
      let started = 0
      await use(async (page, source) => {
        const url = (await bundle(source)).replace('module.js', `start-worker.js?${++started}`)
        const [worker] = await Promise.all([
          page.waitForEvent('worker', (candidate) => candidate.url().endsWith(url)),
          page.evaluate(
            (url) =>
              new Promise((resolve, reject) => {
                const worker = new Worker(url, { type: 'module' })
                window.workers = [...(window.workers ?? []), worker]
                worker.onmessage = () => resolve()
                worker.onerror = (event) => reject(new Error(`The worker did not start: ${event.message}`))
              }),
            url,
          ),
        ])
        return worker
      })
    },
    { scope: 'worker' },
  ],
})
