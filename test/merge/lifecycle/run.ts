import { execFileSync } from 'node:child_process'
import { expect } from 'vitest'
import { syncHost } from '../../../src/worker/features/sync/sync-host.ts'
import { lastingStorage, openMemory } from '../../support/engine.ts'
import { copyCommit, headOf, mergeFrom } from '../peers.ts'
import { seeded } from '../simulation/random.ts'
import { makeApp, viewsOf } from './app.ts'
import { Edits } from './edits.ts'

const STEPS = 40

/** Runs one app's life. With `url`, devices sync through that server; without, commits are copied to and from a hub. */
export async function liveThrough(seed: number, url?: string) {
  const random = seeded(seed)
  const versions = makeApp(random)
  const edits = new Edits(random)
  const story = versions.map(({ migration }) => JSON.stringify(migration).replace(/\\n\s*/g, ' '))
  const remote = url && { url: `${url}/life-${seed}.git` }
  const hub = await openMemory({ remote })
  let time = Date.UTC(2030, 0, 1)
  let users = 0
  let released = 1
  let made = []
  const hubIds = new Map()

  async function install(device, version) {
    await device.db?.close()
    const migrations = versions.slice(0, version).map(({ migration }) => migration)
    story.push(`${device.user}: opens version ${version}`)
    return Object.assign(device, {
      version,
      db: await openMemory({ storage: device.storage, migrations, remote, now: () => ++time }),
    })
  }
  const newDevice = (version) => install({ user: ++users, storage: lastingStorage() }, version)
  const versionOfData = async ({ db, version }) =>
    version + (await syncHost(db.store).unknownMigrations([headOf(db)])).length

  async function write(device) {
    const version = await versionOfData(device)
    const sql = await edits.next(device.user, device.db, versions[version - 1].tables)
    if (!sql) return
    story.push(`${device.user}: at ${version}: ${sql}`)
    await device.db.exec(sql)
    made.push({ user: device.user, version, sql, sent: false })
  }

  async function exchange(db, push) {
    if (url) return push ? db.sync() : db.pull()
    const result = headOf(hub) ? await mergeFrom(db, hub, headOf(hub)) : { status: 'up-to-date', conflicts: [] }
    if (!push) return result
    const sent =
      result.status === 'outdated' ? (await syncHost(db.store).mergeForPush('main', headOf(hub)))?.commit : headOf(db)
    if (!sent) return result
    await copyCommit(hub, db, sent)
    expect((await syncHost(hub.store).merge('main', sent, { label: 'device' })).commit).toBe(sent)
    return result
  }

  async function sync(device, push = true) {
    story.push(`${device.user}: ${push ? 'syncs' : 'pulls'}`)
    const { status } = await exchange(device.db, push)
    story.push(`   ${status}`)
    expect(status).not.toBe('pending')
    if (!push) return
    for (const edit of made) edit.sent ||= edit.user === device.user
    if (url) await hub.pull()
    await checkIdsStay()
  }

  /** What has reached the remote keeps its id, whatever devices come later. */
  async function checkIdsStay() {
    const version = (await hub.status()).unknownMigrations.length
    for (const { role, name } of versions[version - 1].tables.slice(0, 3)) {
      for (const row of await hub.query(`SELECT id, name FROM ${name}`)) {
        expect([role, row.name, row.id]).toEqual([role, row.name, hubIds.get(row.name) ?? row.id])
        hubIds.set(row.name, row.id)
      }
    }
  }

  const devices = [await newDevice(1), await newDevice(1)]
  try {
    for (let step = 0; step < STEPS; step++) {
      if (released < versions.length && random.chance(versions.length / STEPS + 0.05)) released++
      const at = random.below(devices.length)
      const device = devices[at]
      const roll = random.below(100)
      if (roll < 52) await write(device)
      else if (roll < 74) await sync(device)
      else if (roll < 79) await sync(device, false)
      else if (roll < 92) await install(device, Math.max(device.version, released - random.below(2)))
      else if (roll < 97 && devices.length < 5)
        devices.push(await newDevice(random.chance(0.7) ? released : 1 + random.below(released)))
      else {
        story.push(`${device.user}: is evicted`)
        made = made.filter(({ user, sent }) => sent || user !== device.user)
        await device.db.close()
        devices[at] = await newDevice(device.version)
      }
    }
    // Some deliver their last writes while they are still out of date.
    for (const device of devices) if (random.chance(0.5)) await sync(device)
    for (const device of devices) await sync(await install(device, versions.length))
    for (const device of devices) await sync(device)

    const views = viewsOf(versions.at(-1).tables)
    const expected = inSeries(versions, made, views)
    for (const { db } of devices) {
      expect(headOf(db)).toBe(headOf(hub))
      const lines = []
      for (const view of views) lines.push(...(await db.query(view)).map(({ line }) => line))
      expect(lines).toEqual(expected)
    }
    expect(await hub.query('PRAGMA foreign_key_check')).toEqual([])
  } catch (error) {
    const values = error.expected ? `\n${error.actual}\n${error.expected}` : ''
    throw new Error(`Seed ${seed}: ${error.message}${values}\n${story.join('\n')}`, { cause: error })
  } finally {
    for (const db of [hub, ...devices.map((device) => device.db)]) await db.close()
  }
}

/** The judge: native sqlite3 runs each migration, and then the edits that were made on that version. */
function inSeries(versions, edits, views) {
  const script = versions.flatMap(({ migration }, i) => [
    migration.sql,
    ...edits.filter(({ version }) => version === i + 1).map(({ sql }) => sql),
  ])
  const input = ['PRAGMA foreign_keys=ON;', ...script, ...views.map((view) => `${view};`)].join('\n')
  const plain = input.replaceAll('uuid7()', 'lower(hex(randomblob(16)))').replaceAll('SELECT 1;', '')
  return execFileSync('sqlite3', ['-bail'], { input: plain, encoding: 'utf8' }).split('\n').filter(Boolean)
}
