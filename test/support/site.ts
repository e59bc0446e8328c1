import { readFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'

const TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.json': 'application/json',
  '.webmanifest': 'application/manifest+json',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.wasm': 'application/wasm',
}

/**
 * A web server on a free loopback port. `routes` maps a path prefix to a folder or to a request handler, the longest
 * prefix wins, and it may be changed at any time.
 */
export async function serveSite(routes, headers = {}) {
  const server = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://127.0.0.1')
    const [prefix] = Object.keys(routes)
      .filter((candidate) => pathname.startsWith(candidate))
      .sort((a, b) => b.length - a.length)
    const route = routes[prefix]
    if (typeof route === 'function') return route(request, response)
    const file = pathname.slice(prefix?.length) + (pathname.endsWith('/') ? 'index.html' : '')
    const body = route && (await readFile(join(route, file)).catch(() => undefined))
    if (!body) return response.writeHead(404).end('Not found')
    response
      .writeHead(200, { 'content-type': TYPES[extname(file)] ?? 'application/octet-stream', ...headers })
      .end(body)
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    routes,
    close() {
      server.closeAllConnections()
      return new Promise((resolve) => server.close(resolve))
    },
  }
}

const PAGE = `<!doctype html><meta charset="utf-8"><title>Offshoot</title><link rel="icon" href="data:,">
<script type="module">import * as offshoot from '/offshoot/index.js'; window.offshoot = offshoot</script>`

/** Serves a build of the package under /offshoot/, and at / a page that holds it in `window.offshoot`. */
export function servePackage(folder) {
  return serveSite({
    '/offshoot/': folder,
    '/': (request, response) => {
      if (request.url !== '/') return response.writeHead(404).end('Not found')
      response.writeHead(200, { 'content-type': TYPES['.html'] }).end(PAGE)
    },
  })
}
