import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { openMemory } from '../support/engine.ts'
import { git, startGitServer } from '../support/git-server.ts'

/** The versions that the suite is declared for. */
export const PROTOCOLS = [2, 0]

/** A device whose `origin` is `remote`, closed with the test. On another device's storage, it is a second tab. */
export async function openDevice(remote, storage = undefined) {
  const db = await openMemory({ remote, storage, now: () => Date.now() })
  onTestFinished(() => db.close())
  return db
}

let host

/** Makes the remotes of later tests be on the server at this URL; with none, on Offshoot's own. */
export function useHost(url) {
  host = url
}

/** A server with the repository `notes.git`, which does not exist yet. */
export async function emptyRemote(options = {}) {
  const server = await startGitServer({ host, ...options })
  onTestFinished(server.close)
  const url = `${server.url}/notes.git`
  const dir = join(server.dir, 'notes.git')
  return {
    server,
    url,
    dir,
    device: (remote = {}) => openDevice({ url, ...remote }),
    /** Runs native git in the remote. */
    git: (...args) => git(dir, ...args),
    /** Commits an edit of the table's file with native git, from `main`, and pushes it to `branch`. */
    async editByHand(edit, branch = 'main') {
      const clone = await server.clone('notes')
      const file = join(clone, await git(clone, 'ls-files', 'tenants/*/notes/*.jsonl'))
      await writeFile(file, edit(await readFile(file, 'utf8')))
      await git(clone, 'commit', '-qam', 'Edit by hand')
      await git(clone, 'push', '-q', 'origin', `HEAD:refs/heads/${branch}`)
    },
  }
}

/** A remote, and the devices `a` and `b`, which all hold the note "first". */
export async function twoDevices(options = {}, remoteOptions = {}) {
  const remote = await emptyRemote(options)
  const [a, b] = [await remote.device(remoteOptions), await remote.device(remoteOptions)]
  await createNotes(a)
  await add(a, 'first')
  await a.sync()
  await b.sync()
  remote.server.requests.length = 0
  return { ...remote, a, b }
}

export const createNotes = (db) => db.exec('CREATE TABLE notes (id TEXT PRIMARY KEY, body TEXT)')

/** One commit a note. */
export async function add(db, ...ids) {
  for (const id of ids) await db.exec('INSERT INTO notes (id) VALUES (?)', [id])
}

export const notes = async (db) => (await db.query('SELECT id FROM notes ORDER BY id')).map(({ id }) => id)
export const headOf = async (db) => (await db.status()).head

/** All that a failed sync must leave as it was. */
export const stateOf = async (db) => ({ ...(await db.status()), notes: await notes(db), refs: db.storage.refs })

export const isPush = (request) => request.url.endsWith('/git-receive-pack')
export const asksForPack = async (request) => !isPush(request) && (await request.clone().text()).includes('want ')

/** An interceptor that replaces the body of each answer that `matches`. */
export const tamper = (matches, change) => async (request, next) => {
  if (!(await matches(request))) return next(request)
  const answer = await next(request)
  return new Response(await change(Buffer.from(await answer.arrayBuffer())), answer)
}

/** A body that sends `bytes` and then breaks the connection. */
export const cutAfter = (bytes) =>
  new ReadableStream({ start: (body) => body.enqueue(bytes), pull: (body) => body.error() }, { highWaterMark: 0 })
