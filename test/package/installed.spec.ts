import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from '@playwright/test'
import { build as esbuild } from 'esbuild'
import { root } from '../../scripts/root.js'
import { startGitServer } from '../support/git-server.ts'
import { serveSite } from '../support/site.ts'
import { BUNDLERS } from './bundlers.ts'
import { createApp, pageFor, run, SOURCES } from './install.ts'

const NOTES = [{ id: 1, text: 'hello' }]

/** Runs a page of the app to its end. `loaded` is all that it fetched before it synced. */
async function runPage(context, url) {
  const server = await startGitServer()
  const page = await context.newPage()
  const requests = []
  let loaded
  context.on('request', (request) => requests.push(request.url()))
  await page.exposeFunction('beforeSync', () => {
    loaded = [...new Set(requests)]
  })
  try {
    const result = await new Promise((resolve, reject) => {
      page.on('pageerror', reject)
      page.on('console', (message) => message.type() === 'error' && reject(new Error(message.text())))
      page
        .exposeFunction('finish', resolve)
        .then(() => page.goto(`${url}?remote=${server.url}/notes.git`))
        .catch(reject)
    })
    return { result, loaded }
  } finally {
    await page.close()
    await server.close()
  }
}

async function expectDownload(what, urls, budget) {
  const bodies = await Promise.all(urls.map(async (url) => (await fetch(url)).arrayBuffer()))
  const bytes = bodies.reduce((sum, body) => sum + gzipSync(body, { level: 9 }).length, 0)
  console.log(`${bytes} of ${budget} gzipped bytes ${what}`)
  expect(bytes).toBeLessThanOrEqual(budget)
  // Far less would mean that a request went unseen.
  expect(bytes).toBeGreaterThan(budget * 0.7)
}

/** The app shows its note in a heading, through a live query. */
async function expectInspection(page, url) {
  const errors = []
  page.on('pageerror', (error) => errors.push(error.message))
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
  await page.goto(url)
  await page.getByRole('button', { name: 'Offshoot inspector' }).click()
  await page.getByRole('gridcell', { name: 'hello' }).dblclick()
  await page.getByRole('textbox', { name: 'text' }).fill('edited')
  await page.keyboard.press('Enter')
  await expect(page.locator('h1')).toHaveText('edited')
  expect(await page.evaluate(() => editByHand('edited', 'by hand'))).toEqual({ commits: 2, applied: true, sound: true })
  await expect(page.locator('h1')).toHaveText('by hand')
  await page.getByRole('button', { name: 'Repository' }).click()
  await expect(page.getByRole('button', { name: 'offshoot.json' })).toBeVisible()
  expect(errors).toEqual([])
}

test.describe.configure({ mode: 'parallel' })

for (const [source, make] of Object.entries(SOURCES)) {
  test.describe(`installed from a ${source}`, () => {
    test.describe.configure({ mode: 'default' })
    let folder, specifier, app

    test.beforeAll(async () => {
      test.setTimeout(600_000)
      folder = mkdtempSync(join(tmpdir(), 'offshoot-package-'))
      specifier = await make(folder)
      app = await createApp(folder, specifier)
    })
    test.afterAll(() => rmSync(folder, { recursive: true, force: true }))

    for (const [bundler, serve] of Object.entries(BUNDLERS)) {
      test(`an app writes, queries and syncs under a strict CSP with ${bundler}`, async ({ context }) => {
        const site = await serve(app)
        try {
          const { result, loaded } = await runPage(context, `${site.url}/main.html`)
          expect(result).toEqual({ queried: NOTES, live: 1, synced: NOTES, isolated: false })
          expect((await runPage(context, `${site.url}/readme.html`)).result).toBe('ran')
          // isomorphic-git needs a bundler.
          if (source === 'tarball' && bundler !== 'no bundler') {
            await expectInspection(await context.newPage(), `${site.url}/inspect.html`)
          }
          if (bundler !== 'vite dev') await expectDownload(`to open with ${bundler}`, loaded, 550_000)
          if (bundler === 'no bundler') {
            const pageSide = loaded.filter((url) => /\/offshoot\/(?!worker|sqlite)/.test(url))
            await expectDownload('on the page', pageSide, 10_000)
          }
        } finally {
          await site.close()
        }
      })
    }

    test('the entry points import in Node, and open() there names the one to use', async () => {
      const script = `
        const [browser, node] = await Promise.all(['', '/node', '/server', '/github'].map((p) => import('offshoot' + p)))
        const error = await browser.open('x').catch((error) => error)
        const db = await node.open('store')
        const rows = await db.query('SELECT 1 AS one')
        const failure = await db.query('SELEKT').catch((error) => error)
        await db.close()
        console.log(JSON.stringify([error.code, error.message, rows, failure instanceof browser.OffshootError]))`
      const output = JSON.parse(await run(app, 'node', '--input-type=module', '-e', script))
      expect(output).toEqual(['UNSUPPORTED', expect.stringContaining('offshoot/node'), [{ one: 1 }], true])
    })

    test('the command runs', async () => {
      expect(await run(app, join(app, 'node_modules/.bin/offshoot'), '--help')).toContain('serve')
    })

    if (source !== 'tarball') return

    test('with esbuild alone, open() names the missing file and the mend, and the mend works', async ({ page }) => {
      const out = join(folder, 'esbuild')
      const stdin = { contents: "import { open } from 'offshoot'; window.openStore = open", resolveDir: app }
      const { warnings } = await esbuild({ stdin, bundle: true, format: 'esm', outfile: join(out, 'main.js') })
      expect(warnings).toEqual([])
      writeFileSync(join(out, 'index.html'), pageFor('./main.js'))
      const site = await serveSite({ '/app/': out, '/offshoot/': join(app, 'node_modules/offshoot/dist') })
      try {
        await page.goto(`${site.url}/app/index.html`)
        const message = await page.evaluate(() => openStore('notes').catch((error) => error.message))
        expect(message).toMatch(/worker\.js.*node_modules\/offshoot\/dist.*workerUrl and wasmUrl/)
        const urls = { workerUrl: '/offshoot/worker.js', wasmUrl: '/offshoot/sqlite.wasm' }
        expect(await page.evaluate(async (urls) => (await (await openStore('notes', urls)).verify()).ok, urls)).toBe(
          true,
        )
      } finally {
        await site.close()
      }
    })

    test('no framework is installed with it', () => {
      const installed = readdirSync(join(app, 'node_modules'))
      expect(installed.filter((name) => /^(react|vue|svelte|kysely|drizzle-orm)$/.test(name))).toEqual([])
    })

    test('publint and attw find nothing', async () => {
      await run(root, 'npx', 'publint', 'run', specifier, '--strict')
      await run(root, 'npx', 'attw', specifier, '--profile', 'esm-only', '--no-definitely-typed')
    })

    test('the licences of bundled code come along', () => {
      const dist = join(app, 'node_modules/offshoot/dist')
      const files = readdirSync(dist).filter((name) => name.endsWith('.licenses.md'))
      const text = files.map((name) => readFileSync(join(dist, name), 'utf8')).join()
      for (const name of ['comlink', 'dexie', 'sql.js', 'isomorphic-git', 'react', '@codemirror/view'])
        expect(text).toContain(`## ${name} `)
    })
  })
}
