// The other end of launcher.ts.
import { execFile } from 'node:child_process'
import { createGitServer, listen } from '../../src/server/index.ts'

const servers = new Map()

const calls = {
  run: (command, args, { input, ...options }) =>
    new Promise((resolve) => {
      const child = execFile(command, args, { maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      )
      child.stdin.on('error', () => {}).end(input)
    }),

  async serve(options) {
    const server = await listen(createGitServer(options))
    servers.set(server.url, server)
    return server.url
  },

  stop: (url) => servers.get(url).close(),
}

process.on('message', async ({ id, call, args }) => process.send({ id, result: await calls[call](...args) }))
process.on('disconnect', () => process.exit())
