import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { openMemory } from '../support/engine.ts'
import { startGitServer } from '../support/git-server.ts'

export const START = Date.UTC(2030, 0, 1)

let ticks = 0

/** A database that closes with the test. Unless given one, all share a clock that moves a second at each look. */
export async function device(options = {}) {
  const db = await openMemory({ now: () => START + 1000 * ++ticks, ...options })
  onTestFinished(() => db.close())
  return db
}

/** Runs a git server for this file's tests. The result makes a device for each argument, all on one new remote. */
export function serverForFile() {
  let server
  let repositories = 0
  beforeAll(async () => {
    server = await startGitServer()
  })
  afterAll(() => server.close())
  const newUrl = () => `${server.url}/r${++repositories}.git`
  return {
    newUrl,
    intercept: (next?) => server.intercept(next),
    clone: (url) => server.clone(url.match(/(\w+)\.git$/)[1]),
    async devices(...options) {
      const remote = { url: newUrl() }
      const devices = []
      for (const own of options) devices.push(await device({ remote, ...own }))
      return devices
    },
  }
}

/** Takes SQL, or a function of the handle. */
export const run = (db, work) => (typeof work === 'string' ? db.exec(work) : work?.(db))

/** A store whose `main` and `side` have each moved on from `base`, `side` later. */
export async function diverged(base, ours, theirs, options?) {
  const db = await device(options)
  await run(db, base)
  await db.branches.create('side')
  await run(db, ours)
  await run(db.branch('side'), theirs)
  return db
}

/** A table's rows as arrays. */
export const rowsOf = async (db, table) => (await db.query(`SELECT * FROM ${table} ORDER BY 1`)).map(Object.values)

export const failsWith = (code, promise) => expect(promise).rejects.toMatchObject({ code })

export const text = (bytes) => bytes && new TextDecoder().decode(bytes)
