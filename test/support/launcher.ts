import { fork } from 'node:child_process'
import { join } from 'node:path'
import { root } from '../../scripts/root.js'

/*
 * Starting a program copies the memory map of the process that starts it, which for a test's process takes far longer
 * than git itself. So git, and the server that runs it, are started by a small process on the side.
 */

/** Spares git the work that no test can see: two more processes after each push or commit, threads, and flushes. */
const GIT_CONFIG = Object.entries({
  'receive.autogc': 'false',
  'maintenance.auto': 'false',
  'pack.threads': '1',
  'core.fsync': 'none',
})

export const LEAN_GIT = Object.fromEntries([
  ['GIT_CONFIG_COUNT', String(GIT_CONFIG.length)],
  ...GIT_CONFIG.flatMap(([key, value], i) => [
    [`GIT_CONFIG_KEY_${i}`, key],
    [`GIT_CONFIG_VALUE_${i}`, value],
  ]),
])

const waiting = new Map()
let child
let lastId = 0

function start() {
  const execArgv = ['--import', 'tsx', '--max-semi-space-size=1', '--single-threaded', '--no-opt']
  const options = { cwd: root, env: { ...process.env, ...LEAN_GIT }, execArgv, serialization: 'advanced' }
  child = fork(join(root, 'test/support/launcher-process.ts'), options)
  child.unref()
  child.on('message', ({ id, result }) => {
    waiting.get(id).resolve(result)
    waiting.delete(id)
    if (waiting.size === 0) child.channel.unref()
  })
  child.on('exit', (code) => {
    for (const { reject } of waiting.values()) reject(new Error(`The launcher stopped with code ${code}.`))
  })
}

function ask(call, ...args) {
  if (!child) start()
  child.channel.ref()
  child.send({ id: ++lastId, call, args })
  return new Promise((resolve, reject) => waiting.set(lastId, { resolve, reject }))
}

/** Runs a program to its end, and gives `{ code, stdout, stderr }`. It takes `execFile`'s options, and `input`. */
export const run = (command, args, options) => ask('run', command, args, options)

/** A handler that passes each request on, to its path under `url`. */
export const forwardTo = (url) => async (request) => {
  const { pathname, search } = new URL(request.url)
  const { method, signal } = request
  const headers = new Headers(request.headers)
  for (const name of ['host', 'connection', 'content-length', 'transfer-encoding', 'expect']) headers.delete(name)
  // `fetch` would inflate the answer, and leave its headers saying otherwise.
  headers.set('accept-encoding', 'identity')
  const body = method === 'POST' ? await request.arrayBuffer() : undefined
  const response = await fetch(url + pathname + search, { method, headers, body, signal })
  const copy = new Response(response.body, response)
  for (const name of ['connection', 'keep-alive', 'transfer-encoding', 'content-length']) copy.headers.delete(name)
  return copy
}

/** `createGitServer(options)` in that process, as a handler in this one. */
export async function launchGitServer(options) {
  const url = await ask('serve', options)
  return { handler: forwardTo(url), close: () => ask('stop', url) }
}
