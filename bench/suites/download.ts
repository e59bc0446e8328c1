import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'

/** The gzipped size of every file that the browser asks for, up to the first stored write. */
export async function download(lab, report) {
  const { routes } = lab.site
  const folder = routes['/offshoot/']
  const sizes = new Map()
  routes['/counted/'] = ({ url }, response) => {
    const body = readFileSync(join(folder, url.slice('/counted/'.length)))
    sizes.set(url, gzipSync(body, { level: 9 }).length / 1000)
    response
      .writeHead(200, { 'content-type': url.endsWith('.wasm') ? 'application/wasm' : 'text/javascript' })
      .end(body)
  }
  const total = () => [...sizes.values()].reduce((sum, size) => sum + size, 0)
  await lab.run(() => import('/counted/index.js').then(() => {}))
  report.amount('Download, page side, gzipped', total(), 10, 'kB')
  await lab.run(async () => {
    const db = await (await import('/counted/index.js')).open('download')
    await db.exec('CREATE TABLE t (v); INSERT INTO t VALUES (1)')
    await db.close()
  })
  report.amount('Download, all that open() loads, gzipped', total(), 550, 'kB')
}
