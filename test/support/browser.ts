import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { test as base } from '@playwright/test'
import { buildWorker, root } from '../../scripts/library.js'
import { builtPackage } from './package.ts'
import { Profile } from './profile.ts'
import { servePackage } from './site.ts'

export { expect } from '@playwright/test'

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
  newProfile: async ({ site }, use) => {
    const profiles = []
    await use(async () => {
      const profile = new Profile(site.url)
      profiles.push(profile)
      await profile.reopen()
      return profile
    })
    await Promise.all(profiles.map((profile) => profile.dispose()))
  },

  /**
   * `await startWorker(page, 'test/browser/x.worker.ts')`: bundles a module from source and runs it in a new worker
   * of that page. It returns Playwright's `Worker`, in whose `evaluate` the module's exports are `self.exported`.
   */
  startWorker: [
    async ({ site }, use) => {
      const folder = mkdtempSync(join(tmpdir(), 'offshoot-workers-'))
      site.routes['/workers/'] = folder
      const bundles = new Map()
      let started = 0

      async function bundle(source) {
        const outDir = mkdtempSync(join(folder, 'bundle-'))
        const entry = join(outDir, 'entry.js')
        const from = JSON.stringify(resolve(root, source))
        writeFileSync(entry, `import * as exported from ${from}; self.exported = exported; postMessage('ready')`)
        await buildWorker(entry, outDir)
        return `/workers/${basename(outDir)}/worker.js`
      }

      await use(async (page, source) => {
        if (!bundles.has(source)) bundles.set(source, bundle(source))
        const url = `${await bundles.get(source)}?${++started}`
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
      rmSync(folder, { recursive: true, force: true })
    },
    { scope: 'worker' },
  ],
})
