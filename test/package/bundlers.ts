import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { build, createServer } from 'vite'
import webpack from 'webpack'
import { serveSite } from '../support/site.ts'
import { PAGES, pageFor } from './install.ts'

const headers = {
  'content-security-policy':
    "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src data:; connect-src 'self' http://127.0.0.1:*",
}

/** Serves built files under a sub-path, as a static host might. */
async function host(folder) {
  const site = await serveSite({ '/sub/path/': folder }, headers)
  return { url: `${site.url}/sub/path`, close: site.close }
}

const entries = (app, extension) => Object.fromEntries(PAGES.map((page) => [page, join(app, page + extension)]))

/** Each serves an app's pages, with no setting that is there for Offshoot's sake, and returns `{ url, close }`. */
export const BUNDLERS = {
  async 'vite dev'(root) {
    const server = await createServer({ root, configFile: false, logLevel: 'warn', server: { headers } })
    // Vite's own `listen` takes port 0 for its default port.
    await new Promise((resolve) => server.httpServer.listen(0, '127.0.0.1', resolve))
    return { url: `http://127.0.0.1:${server.httpServer.address().port}`, close: () => server.close() }
  },

  async 'vite build'(root) {
    const options = { outDir: '../vite', rolldownOptions: { input: entries(root, '.html') } }
    await build({ root, base: './', configFile: false, logLevel: 'error', build: options })
    return host(join(root, '../vite'))
  },

  async webpack(context) {
    const path = join(context, '../webpack')
    const stats = await promisify(webpack)({
      mode: 'production',
      context,
      entry: entries(context, '.js'),
      output: { path },
      performance: false,
      optimization: { minimize: false },
    })
    if (stats.hasErrors() || stats.hasWarnings()) throw new Error(stats.toString('errors-warnings'))
    for (const page of PAGES) {
      writeFileSync(join(path, `${page}.html`), pageFor(`./${page}.js`).replace('type="module"', 'defer'))
    }
    return host(path)
  },

  async 'no bundler'(app) {
    const folder = join(app, '../plain')
    mkdirSync(folder)
    cpSync(join(app, 'node_modules/offshoot/dist'), join(folder, 'offshoot'), { recursive: true })
    for (const page of PAGES) {
      const code = readFileSync(join(app, `${page}.js`), 'utf8')
      writeFileSync(join(folder, `${page}.js`), code.replace(/from ['"]offshoot['"]/, "from './offshoot/index.js'"))
      cpSync(join(app, `${page}.html`), join(folder, `${page}.html`))
    }
    return host(folder)
  },
}
