import { expect } from 'vitest'
import { openMemory } from '../../support/engine.ts'
import { headOf, mergeFrom } from '../peers.ts'
import { factsOf, readTables, SCHEMA } from './model.ts'
import { Oracle } from './oracle.ts'
import { seeded } from './random.ts'
import { statements } from './statements.ts'

const STEPS = 36
const DAY = 86_400_000

/** Runs one seed. With `url`, devices meet at two remotes on that server; without, they merge from each other. */
export async function simulate(seed: number, url?: string) {
  const random = seeded(seed)
  const oracle = new Oracle()
  const story = []
  const devices = []
  let time = Date.UTC(2030, 0, 1)
  let counter = 0

  const seen = new Map()
  async function look(device) {
    if (!seen.has(headOf(device))) {
      const tables = await readTables(device)
      seen.set(headOf(device), { tables, facts: factsOf(tables) })
    }
    return seen.get(headOf(device))
  }

  async function act(device, choose) {
    const before = await look(device)
    const sql = choose(statements(before.tables, random, () => ++counter))
    try {
      await device.exec(sql)
    } catch (error) {
      if (error.code === 'CONSTRAINT') return
      throw error
    }
    story.push(`${devices.indexOf(device)}: ${sql} -> ${headOf(device).slice(0, 6)}`)
    oracle.acknowledge(before.facts, (await look(device)).facts)
  }

  /** Runs a merge. Where it stops, the conflicts are decided at random. */
  async function settle(device, what, merge) {
    story.push(`${devices.indexOf(device)}: ${what}`)
    let result = await merge()
    while (result.status === 'pending') {
      const pending = await device.pendingMerge()
      const open = pending.conflicts.find((conflict) => !('resolved' in conflict))
      if (!open) result = await pending.complete()
      else {
        const side = random.pick(['ours', 'theirs'])
        story.push(`   ${side} for ${open.kind} ${open.table} ${JSON.stringify(open.key)} ${open.columns}`)
        await pending.resolve(open.id, side)
      }
    }
    const conflicts = result.conflicts.map(({ id, tenant, ...rest }) => `\n     ${JSON.stringify(rest)}`)
    const moves = result.renumbered.map(({ table, from, to }) => `${table} ${from}>${to}`)
    story.push(`   ${result.status} ${result.commit.slice(0, 6)} ${moves}${conflicts.join('')}`)
    expect(await device.query('PRAGMA foreign_key_check')).toEqual([])
  }

  const take = (device, other, head, options?) =>
    settle(device, `merge ${head.slice(0, 6)} ${JSON.stringify(options)}`, () =>
      mergeFrom(device, other, head, options),
    )

  async function meet(device) {
    const strategy = random.chance(0.1) ? 'manual' : 'lww'
    if (url) {
      const remote = random.pick(['origin', 'mirror'])
      return settle(device, `sync ${remote}`, () => device.sync({ remote, strategy }))
    }
    const other = random.pick(devices.filter((one) => one !== device))
    const head = headOf(device)
    await take(device, other, headOf(other), { strategy, asBranch: random.chance(0.3) })
    // Each merging the other's old head makes a criss-cross.
    if (random.chance(0.3)) await take(other, device, head)
  }

  async function gatherAll() {
    const [first, ...others] = devices
    if (url) {
      // A merge that was completed by hand is pushed by its device's next sync, so two rounds may be too few.
      const agreed = () => others.every((other) => headOf(other) === headOf(first))
      for (let round = 0; round < 2 || (round < 5 && !agreed()); round++)
        for (const device of devices) await settle(device, 'sync', () => device.sync())
      return
    }
    for (const other of others) await take(first, other, headOf(other))
    for (const other of others) await take(other, first, headOf(first))
  }

  try {
    for (let count = 3 + random.below(3); count > 0; count--) {
      const skew = random.pick([0, 0, 7, -DAY, DAY])
      const device = await openMemory({ now: () => time + skew, author: { name: `D${count}`, email: 'd@example.com' } })
      devices.push(device)
      for (const name of url ? ['origin', 'mirror'] : [])
        await device.remotes.add(name, { url: `${url}/${name}-${seed}.git` })
    }
    const [first, ...others] = devices
    await first.exec(SCHEMA)
    for (const table of ['team', 'team', 'person', 'person', 'tag', 'tag', 'task', 'tagging'])
      await act(first, ({ insert }) => insert(table))
    if (url) await gatherAll()
    else for (const other of others) await take(other, first, headOf(first))

    const ddlRate = random.pick([0, 0.05, 0.2])
    for (let step = 0; step < STEPS; step++) {
      time += random.below(3)
      const device = random.pick(devices)
      if (random.chance(0.25)) await meet(device)
      else await act(device, ({ write, alter }) => (random.chance(ddlRate) ? alter() : write()))
    }
    await gatherAll()
    await judge(devices, oracle)
  } catch (error) {
    throw new Error(`Seed ${seed}: ${error.message}\n${story.join('\n')}`, { cause: error })
  } finally {
    for (const device of devices) await device.close()
  }
}

async function judge(devices, oracle) {
  const [first] = devices
  const tables = await readTables(first)
  const facts = factsOf(tables)
  const faults = oracle.faults(facts, await first.conflicts())
  if (faults.length > 0) throw new Error(faults.join('; '))
  for (const device of devices) {
    expect(headOf(device)).toBe(headOf(first))
    expect(await device.query('PRAGMA foreign_key_check')).toEqual([])
    expect(await device.query('PRAGMA integrity_check')).toEqual([{ integrity_check: 'ok' }])
    expect(await readTables(device)).toEqual(tables)
  }

  const afresh = await openMemory()
  await afresh.transaction(async (tx) => {
    await tx.exec('PRAGMA defer_foreign_keys = ON')
    for (const { sql } of Object.values<{ sql }>(tables)) await tx.exec(sql)
    for (const { name } of Object.values<{ name }>(tables))
      await tx.insert(name, await first.query(`SELECT * FROM ${name}`))
  })
  expect(await foldersOf(first)).toEqual(await foldersOf(afresh))
  await afresh.close()
}

/** The id of each table's git tree. */
async function foldersOf(db) {
  const tenant = await (await db.store.states.at(headOf(db))).tenant('main')
  const folders = {}
  for (const table of tenant.schema.tables) folders[table.name] = await tenant.folder(table)
  return folders
}
