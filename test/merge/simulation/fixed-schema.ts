import { expect } from 'vitest'
import { openMemory } from '../../support/engine.ts'
import { headOf } from '../peers.ts'
import { factsOf, readTables, SCHEMA } from './model.ts'
import { Oracle } from './oracle.ts'
import { statements } from './statements.ts'

/** One schema that devices write to and alter. Every value that goes missing must be on record. */
export function fixedSchema(random, exec) {
  const oracle = new Oracle()
  let counter = 0
  let ddlRate = 0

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
    if (await exec(device, sql)) oracle.acknowledge(before.facts, (await look(device)).facts)
  }

  return {
    async start(device) {
      await device.exec(SCHEMA)
      for (const table of ['team', 'team', 'person', 'person', 'tag', 'tag', 'task', 'tagging']) {
        await act(device, ({ insert }) => insert(table))
      }
    },
    ready() {
      ddlRate = random.pick([0, 0.05, 0.2])
    },
    step: (device) => act(device, ({ write, alter }) => (random.chance(ddlRate) ? alter() : write())),
    judge: (devices, conflicts) => judge(devices, oracle, conflicts),
  }
}

async function judge(devices, oracle, conflicts) {
  const [first] = devices
  const tables = await readTables(first)
  const facts = factsOf(tables)
  const faults = oracle.faults(facts, conflicts)
  if (faults.length > 0) throw new Error(faults.join('; '))
  for (const device of devices) expect(await readTables(device)).toEqual(tables)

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
