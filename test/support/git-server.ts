import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import {
  createGitServer,
  createProxy,
  type GitServerOptions,
  type Handler,
  listen,
  type ProxyOptions,
} from '../../src/server/index.ts'
import { createRepository } from '../../src/server/repositories.ts'
import { forwardTo, LEAN_GIT, launchGitServer, run } from './launcher.ts'

const GIT_ENV = {
  ...LEAN_GIT,
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  GIT_AUTHOR_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.com',
  GIT_COMMITTER_NAME: 'Test',
  GIT_COMMITTER_EMAIL: 'test@example.com',
  no_proxy: '127.0.0.1,localhost',
}

/** Runs native git in `dir` and gives its trimmed output. It does not block, so it may call a server in this process. */
export async function git(dir: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await run('git', args, { cwd: dir, env: { ...process.env, ...GIT_ENV } })
  if (code === 0) return stdout.trim()
  throw Object.assign(new Error(`Command failed: git ${args.join(' ')}\n${stderr}`), { code, stdout, stderr })
}

const tempDir = () => mkdtemp(join(tmpdir(), 'offshoot-git-'))
const remove = (dir: string) => rm(dir, { recursive: true, force: true, maxRetries: 5 })

/** Stands between the client and the server. `next` gives the real answer. */
export type Interceptor = (request: Request, next: Handler) => Response | Promise<Response>

/**
 * A real git server in a temporary folder. With `protocol: 0` it never hears a client's wish for version 2. With
 * `direct`, it runs in this process, which is slower but lets it see each request exactly as it was sent. With `host`,
 * the work is done by the server at that URL, which serves the whole temporary folder.
 */
export async function startGitServer(
  options: Partial<GitServerOptions> & { protocol?: 0 | 2; direct?: boolean; host?: string } = {},
) {
  const root = await tempDir()
  const dir = join(root, 'repositories')
  const { handler, close: closeBackend } = await startBackend(dir, options)
  const requests: { method: string; path: string; headers: Headers; bytes: number }[] = []
  let interceptor: Interceptor | undefined
  const server = await listen(async (request) => {
    const { method, headers } = request
    const { pathname, search } = new URL(request.url)
    requests.push({
      method,
      path: pathname + search,
      headers: new Headers(headers),
      bytes: Number(headers.get('content-length')),
    })
    if (options.protocol === 0) headers.delete('git-protocol')
    return interceptor ? interceptor(request, handler) : handler(request)
  })
  return {
    /** A repository is at `${url}/name.git`, and on disk at `${dir}/name.git`. */
    url: server.url,
    dir,
    /** Every request so far. Tests may empty it. */
    requests,
    /** Replaces the interceptor; with no argument, removes it. */
    intercept(next?: Interceptor) {
      interceptor = next
    },
    /** Clones `name.git` with native git, and gives the folder, which `close` removes. */
    async clone(name: string) {
      const target = await mkdtemp(join(root, 'clone-'))
      await git(root, 'clone', '--quiet', join(dir, `${name}.git`), target)
      return target
    },
    /** An empty folder, which `close` removes. */
    scratch: () => mkdtemp(join(root, 'scratch-')),
    async close() {
      await Promise.all([server.close(), closeBackend()])
      await remove(root)
    },
  }
}

async function startBackend(dir: string, { host, direct, ...options }) {
  if (!host && !direct) return launchGitServer({ dir, ...options })
  if (!host) return { handler: createGitServer({ dir, ...options }), close: async () => {} }
  const forward = forwardTo(`${host}/${relative(tmpdir(), dir)}`)
  // Other servers make no repository by themselves.
  const handler = async (request: Request) => {
    const repository = join(dir, new URL(request.url).pathname.split('/')[1])
    if (!existsSync(repository)) await createRepository(repository)
    return forward(request)
  }
  return { handler, close: async () => {} }
}

export type GitServer = Awaited<ReturnType<typeof startGitServer>>

/** A git server for one test, as a fixture of Vitest or Playwright. */
// biome-ignore lint/correctness/noEmptyPattern: Both read a fixture's needs from this pattern.
export async function gitServerFixture({}, use) {
  const server = await startGitServer()
  await use(server)
  await server.close()
}

/** A proxy that may reach the given servers. Its `url` is the value for `corsProxy`. */
export function startProxy(allow: string | string[], options: Omit<ProxyOptions, 'allow'> = {}) {
  return listen(createProxy({ allow: [allow].flat(), ...options }))
}

/** Dulwich's server (protocol v0, no CORS) over one empty bare repository, at `url` and on disk at `dir`. */
export async function startDulwich() {
  const dir = await tempDir()
  await git(dir, 'init', '--quiet', '--bare', '--initial-branch=main')
  const port = await freePort()
  const child = spawn('dulwich', ['web-daemon', '-l', '127.0.0.1', '-p', String(port), '/'], { stdio: 'ignore' })
  await once(child, 'spawn')
  const exited = once(child, 'exit')
  const url = `http://127.0.0.1:${port}${dir}`
  while (
    !(await fetch(`${url}/HEAD`).then(
      (response) => response.text(),
      () => '',
    ))
  ) {
    if (child.exitCode !== null) throw new Error(`dulwich stopped with code ${child.exitCode}`)
    await new Promise((resolve) => setTimeout(resolve, 50))
  }
  return {
    url,
    dir,
    async close() {
      child.kill()
      await exited
      await remove(dir)
    },
  }
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as { port: number }
  await new Promise((resolve) => probe.close(resolve))
  return port
}
