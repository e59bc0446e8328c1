import { writeFile } from 'node:fs/promises'
import { get } from 'node:http'
import { join } from 'node:path'
import { SignJWT } from 'jose'
import { onTestFinished } from 'vitest'
import { git, startGitServer } from '../support/git-server.ts'

export const READ = 'info/refs?service=git-upload-pack'
export const WRITE = 'info/refs?service=git-receive-pack'
export const LISTEN = 'offshoot/events'
export const SECRET = 'a secret of more than thirty-two bytes'

export async function start(options = {}) {
  const server = await startGitServer({ ...options, direct: true })
  onTestFinished(server.close)
  return server
}

/** A repository of native git with one commit. */
export async function workTree(server, content) {
  const dir = await server.scratch()
  await git(dir, 'init', '-q', '-b', 'main')
  await commitFile(dir, content)
  return dir
}

export async function commitFile(dir, content) {
  await writeFile(join(dir, 'file'), content)
  await git(dir, 'add', '.')
  await git(dir, 'commit', '-qm', 'Write the file')
  return git(dir, 'rev-parse', 'HEAD')
}

/** Sends the path as it is; `fetch` would tidy it first. */
export const rawStatus = (server, path, headers = {}) =>
  new Promise((resolve, reject) => {
    get(server.url, { path, headers }, (response) => resolve(response.destroy().statusCode)).on('error', reject)
  })

export const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {})

export const sign = (claims, key = new TextEncoder().encode(SECRET), header = { alg: 'HS256' }) =>
  new SignJWT({ exp: Math.floor(Date.now() / 1000) + 3600, ...claims }).setProtectedHeader(header).sign(key)

/** Opens a stream. `events` grows, and `ended` resolves when the server ends it. */
export async function listenTo(url, token = undefined) {
  const leave = new AbortController()
  onTestFinished(() => leave.abort())
  const response = await fetch(`${url}/${LISTEN}`, { headers: bearer(token), signal: leave.signal })
  const events = []
  const ended = (async () => {
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      for (const [, data] of text.matchAll(/^data: (.*)$/gm)) events.push(JSON.parse(data))
    }
  })()
  ended.catch(() => {})
  return { response, events, ended, leave: () => leave.abort() }
}
