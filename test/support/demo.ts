import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import AxeBuilder from '@axe-core/playwright'
import { test as base, expect } from '@playwright/test'
import { build } from 'vite'
import { root } from '../../scripts/root.js'
import { createGitServer, toNodeListener } from '../../src/server/index.ts'
import { buildOnce, builtPackage, pathsIn, stampOf } from './package.ts'
import { serveSite } from './site.ts'

export { expect }

const SUB_PATH = '/some/where/'

/** The demo, built on today's package. */
async function builtDemo() {
  const library = await builtPackage()
  const stamp = stampOf(pathsIn('demo').filter((path) => !/^demo.(dist|node_modules)/.test(path)))
  const alias = {
    'offshoot/git': join(library, 'git.js'),
    'offshoot/react': join(library, 'react.js'),
    offshoot: join(library, 'index.js'),
  }
  return buildOnce(`${library}-demo-${stamp}`, (outDir) =>
    build({ root: join(root, 'demo'), logLevel: 'error', resolve: { alias }, build: { outDir } }),
  )
}

export const test = base.extend({
  // With a timeout of its own, the build is not counted against the first test.
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern.
  demo: [async ({}, use) => use(await builtDemo()), { scope: 'worker', timeout: 240_000 }],

  /** False makes the host a static one. */
  withGitServer: [true, { option: true }],

  /** The demo at `url`, under a sub-path. The git server at /git keeps the folders that `repositories()` lists. */
  host: async ({ demo, withGitServer }, use) => {
    const dir = mkdtempSync(join(tmpdir(), 'offshoot-demo-'))
    const site = await serveSite({ [SUB_PATH]: demo })
    const git = toNodeListener(createGitServer({ dir }))
    if (withGitServer) {
      site.routes['/git/'] = (request, response) => git(Object.assign(request, { url: request.url.slice(4) }), response)
    }
    await use({
      ...site,
      url: site.url + SUB_PATH,
      repositories: () => readdirSync(dir).map((name) => join(dir, name)),
    })
    await site.close()
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 })
  },

  baseURL: ({ host }, use) => use(host.url),

  /** An uncaught error fails the test. */
  page: async ({ page }, use) => {
    const errors = []
    page.on('pageerror', (error) => errors.push(error.message))
    await use(page)
    expect(errors).toEqual([])
  },
})

export const button = (scope, name) => scope.getByRole('button', { name, exact: true })

export const region = (scope, name) => scope.getByRole('region', { name, exact: true })

export const goTo = (page, name) =>
  page
    .getByRole('link', { name, exact: true })
    .or(button(page.getByRole('navigation', { name: 'Views' }), name))
    .click()

export const typeSql = (page, sql) => page.getByRole('textbox', { name: 'SQL' }).fill(sql)

export async function runSql(page, sql) {
  await typeSql(page, sql)
  await button(page, 'Run').click()
}

/** Waits until a grid shows these rows, each as its cells joined by `|`. */
export function expectRows(grid, rows) {
  const read = (shown) =>
    shown.map((row) => Array.from(row.querySelectorAll('td:not(.actions)'), (cell) => cell.textContent).join('|'))
  return expect.poll(() => grid.locator('tbody tr').evaluateAll(read)).toEqual(rows)
}

/** Waits until a device lists these titles, with a tick before those that are packed. */
export function expectItems(device, items) {
  const read = (shown) => shown.map(({ children: [box, title] }) => (box.checked ? '✓ ' : '') + title.value)
  return expect.poll(() => device.getByRole('listitem').evaluateAll(read)).toEqual(items)
}

export async function addItem(device, title) {
  await device.getByLabel('New item').fill(title)
  await device.getByLabel('New item').press('Enter')
  await expect(device.getByLabel(`Rename ${title}`)).toBeVisible()
}

export async function renameItem(device, from, to) {
  await device.getByLabel(`Rename ${from}`).fill(to)
  await device.getByLabel(`Rename ${from}`).press('Enter')
  await expect(device.getByLabel(`Rename ${to}`)).toBeVisible()
}

/** Everything in local storage, session storage, cookies and IndexedDB, as text. */
export function storedText(page) {
  return page.evaluate(async () => {
    const done = (request) =>
      new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)))
    const found = [{ ...localStorage }, { ...sessionStorage }, document.cookie, location.href]
    for (const { name } of await indexedDB.databases()) {
      const db = await done(indexedDB.open(name))
      for (const store of db.objectStoreNames) found.push(await done(db.transaction(store).objectStore(store).getAll()))
      db.close()
    }
    const binary = (value) => ArrayBuffer.isView(value) || value instanceof ArrayBuffer
    return JSON.stringify(found, (_, value) => (binary(value) ? new TextDecoder().decode(value) : value))
  })
}

/** Light at desktop width and dark at phone width: axe finds nothing serious, and the page does not scroll sideways. */
export async function expectAccessible(page, view) {
  const looks = [
    ['dark', { width: 375, height: 740 }],
    ['light', { width: 1280, height: 720 }],
  ]
  for (const [colorScheme, size] of looks) {
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' })
    await page.setViewportSize(size)
    // Legacy mode spares axe a second page for each run. It only loses frames, and there are none.
    const { violations } = await new AxeBuilder({ page })
      .setLegacyMode()
      .options({ resultTypes: ['violations'] })
      .analyze()
    const serious = violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html).join(' ')}`)
    expect(serious, `${view}, ${colorScheme}`).toEqual([])
    expect(await page.evaluate(() => document.documentElement.scrollWidth), view).toBeLessThanOrEqual(size.width)
  }
}
