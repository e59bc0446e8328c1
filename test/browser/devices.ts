import { test as base } from '../support/browser.ts'
import { gitServerFixture, startProxy } from '../support/git-server.ts'

export { expect } from '../support/browser.ts'
export { git } from '../support/git-server.ts'

/** Opens a store as `db` in the page. There, `failure(promise)` gives what the promise rejected with, as plain data. */
export async function openIn(page, options = {}, name = 'store') {
  await page.evaluate(
    async ([name, options]) => {
      window.failure = (promise) =>
        promise.then(
          () => 'resolved',
          (error) =>
            error instanceof offshoot.OffshootError
              ? { code: error.code, message: error.message, details: error.details }
              : String(error),
        )
      window.db = await offshoot.open(name, options)
    },
    [name, options],
  )
  return page
}

export async function reload(page, options) {
  await page.reload()
  return openIn(page, options)
}

/** Syncs the pages one after another, and gives the last result. */
export async function sync(...pages) {
  let result
  for (const page of pages) result = await page.evaluate(() => db.sync())
  return result
}

export const query = (page, sql) => page.evaluate((sql) => db.query(sql), sql)
export const exec = (page, sql) => page.evaluate((sql) => db.exec(sql), sql)
export const headOf = (page) => page.evaluate(async () => (await db.status()).head)
export const problemsOf = (page) => page.evaluate(async () => (await db.verify()).problems)

/** Makes a real server send no CORS headers, as GitHub sends none. */
export function withoutCors(server) {
  server.intercept(async (request, next) => {
    const response = await next(request)
    for (const name of [...response.headers.keys()])
      if (name.startsWith('access-control')) response.headers.delete(name)
    return response
  })
}

export const test = base.extend({
  server: gitServerFixture,

  /** The URL of a proxy that may reach `server`. */
  corsProxy: async ({ server }, use) => {
    const proxy = await startProxy(server.url)
    await use(proxy.url)
    await proxy.close()
  },

  /** The repository `store.git` of `server`. */
  remote: ({ server }, use) => use({ url: `${server.url}/store.git` }),

  /** `await newDevice()`: a page with storage of its own, whose `db` is open and has `remote` as its origin. */
  newDevice: async ({ browser, site, remote }, use) => {
    const pages = []
    await use(async (path = '') => {
      const page = await browser.newPage()
      pages.push(page)
      await page.goto(site.url + path)
      return openIn(page, { remote })
    })
    await Promise.all(pages.map((page) => page.close()))
  },
})
