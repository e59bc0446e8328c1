import { describe, expect, test } from 'vitest'
import { waysToRun } from '../support/suite.ts'
import { device } from './devices.ts'
import { headOf, take } from './peers.ts'

const KEY = new Uint8Array(32).fill(7)
const WAYS = [
  ['main', 'a', false],
  ['vault', 'b', false],
  ['main', 'b', false],
  ['main', 'a', true],
  ['main', 'b', true],
  ['second', 'a', false],
  ['second', 'b', true],
  ['vault', 'a', true],
].map(([tenant, first, asBranch]) => ({ tenant, first, asBranch, how: asBranch ? 'a branch merge' : 'a sync' }))

/**
 * Tests each case with either device established, through a sync and a branch merge, and in a second tenant and an
 * encrypted one. A step is SQL, or the number of migrations to have run. Both devices start from the `shared` steps, or
 * from nothing; then come the steps in `first`, those of `a`, and those of `b`. `rows` has each query's sorted result.
 */
export function everyUpgrade(cases) {
  for (const [name, scenario] of Object.entries(cases)) {
    describe(name, () => {
      test.each(waysToRun(WAYS, 2))('in $tenant, through $how, with $first established', (way) => check(scenario, way))
    })
  }
}

async function check(
  { migrations, shared = [], first: before = {}, a, b, rows, conflicts = [], onRecord },
  { tenant, first, asBranch },
) {
  const list = migrations.map((one, i) => ({ id: `m${i + 1}`, ...(typeof one === 'string' ? { sql: one } : one) }))
  const options = tenant === 'vault' ? { key: KEY } : {}
  const devices = { a: await device({ keys: { vault: KEY } }), b: await device({ keys: { vault: KEY } }) }
  const handle = (db) => db.tenant(tenant, options)
  const run = async (db, steps = []) => {
    for (const step of steps) await (typeof step === 'number' ? db.migrate(list.slice(0, step)) : handle(db).exec(step))
  }
  if (tenant !== 'main') await devices.a.tenants.create(tenant, options)
  await run(devices.a, shared)
  if (headOf(devices.a)) await take(devices.b, devices.a)
  await run(devices.b, before.b)
  await run(devices.a, a)
  await run(devices.b, b)

  const [established, other] = first === 'a' ? [devices.a, devices.b] : [devices.b, devices.a]
  const [merger, follower] = asBranch ? [established, other] : [other, established]
  const result = await take(merger, follower, { asBranch })
  expect(result.status).not.toBe('pending')
  await take(follower, merger)
  for (const db of [merger, follower]) {
    await db.migrate(list)
    for (const [sql, expected] of Object.entries(rows)) {
      expect((await handle(db).query(sql)).map(Object.values).sort()).toEqual(expected)
    }
    const found = await handle(db).conflicts()
    expect(found).toMatchObject(conflicts)
    if (onRecord) expect(JSON.stringify(found)).toContain(onRecord)
    expect(await handle(db).query('PRAGMA foreign_key_check')).toEqual([])
  }
}
