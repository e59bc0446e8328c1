// Serves the built demo, with the git server at /git and the proxy at /proxy, on loopback.
import { join } from 'node:path'
import { preview } from 'vite'
import { createGitServer, createProxy, toNodeListener } from '../dist/server.js'
import { root } from './root.js'

const HOSTS = ['https://github.com', 'https://gitlab.com', 'https://codeberg.org']
const dir = process.env.OFFSHOOT_REMOTES ?? join(root, '.remotes')
const extraHosts = process.env.OFFSHOOT_ALLOW?.split(',').filter(Boolean) ?? []

let proxy
const server = await preview({
  root: join(root, 'demo'),
  preview: { host: '127.0.0.1', port: Number(process.env.PORT ?? 4173), cors: false },
  plugins: [
    {
      name: 'git-and-proxy',
      configurePreviewServer({ middlewares }) {
        middlewares.use('/git', toNodeListener(createGitServer({ dir })))
        middlewares.use('/proxy', (request, response) => proxy(request, response))
      },
    },
  ],
})

// The proxy may also reach this server, whose port is only known now.
const { port } = server.httpServer.address()
const url = `http://127.0.0.1:${port}`
proxy = toNodeListener(createProxy({ allow: [...HOSTS, ...extraHosts, url, `http://localhost:${port}`] }))

console.log(`
Demo        ${url}/
Git server  ${url}/git/<name>.git  (repositories in ${dir})
CORS proxy  ${url}/proxy  (for ${[...HOSTS, ...extraHosts].join(', ')})`)
