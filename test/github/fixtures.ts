import { expect, onTestFinished } from 'vitest'
import { open } from '../../src/github/index.ts'
import { git } from '../support/git-server.ts'
import { startGitHub, TOKEN } from '../support/github.ts'
import { store } from '../worker/exchange/fixtures.ts'

export const NOTES = `CREATE TABLE note (id TEXT PRIMARY KEY DEFAULT (uuid7()), title TEXT NOT NULL,
  stars INTEGER DEFAULT 1 CHECK (stars < 6), loud AS (upper(title)));
  INSERT INTO note (id, title) VALUES ('a', 'First')`

/** A stand-in that holds what `sql` makes, the device `db` that pushed it, and `connect` to open it by the API. */
export async function hosted(sql, options = {}) {
  const github = await startGitHub(options)
  onTestFinished(() => github.close())
  const db = await store(sql, { remote: github.remote })
  if (sql) await db.sync()
  const connect = async (more = {}, name = 'ada/notes') => {
    const remote = await open(name, { apiUrl: github.apiUrl, token: TOKEN, pause: 0, ...more })
    onTestFinished(() => remote.close())
    return remote
  }

  /** Git accepts the repository, a new device accepts its rows, and its tree is the one that Offshoot writes. */
  async function checked() {
    await git(github.dir, 'fsck', '--strict')
    const device = await store('', { remote: github.remote })
    const { commit } = await device.sync()
    expect((await device.verify()).problems).toEqual([])
    expect((await device.store.states.at(commit)).tree).toBe(await git(github.dir, 'rev-parse', 'main^{tree}'))
    return device
  }
  return { github, db, connect, checked, head: () => git(github.dir, 'rev-parse', 'main') }
}
