import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { root } from '../scripts/root.js'

export const BUILD = process.env.OFFSHOOT_BUILD ?? join(root, 'dist')

export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.max(Math.ceil(values.length * share) - 1, 0)]

/** The built `offshoot serve` with these flags, in a process of its own, on loopback and a new folder. */
export async function serve(flags) {
  const dir = mkdtempSync(join(tmpdir(), 'offshoot-served-'))
  let child: ChildProcess
  let exited: Promise<unknown[]>
  const server = {
    dir,
    url: '',
    pid: 0,
    /** After `kill`, it takes the same port again. */
    async start() {
      const port = server.url ? new URL(server.url).port : '0'
      const args = [join(BUILD, 'cli.js'), 'serve', dir, '--port', port, ...flags]
      child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'ignore'] })
      exited = once(child, 'exit')
      const [line] = await Promise.race([once(child.stdout, 'data'), exited])
      server.url = /http:\S+/.exec(line)?.[0]
      server.pid = child.pid
      if (!server.url) throw new Error(`offshoot serve stopped with code ${line}.`)
    },
    async kill() {
      child.kill('SIGKILL')
      await exited
    },
    async dispose() {
      await server.kill()
      rmSync(dir, { recursive: true, force: true, maxRetries: 5 })
    },
  }
  await server.start()
  return server
}
