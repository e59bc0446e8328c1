import { expect } from 'vitest'
import { openMemory } from '../../support/engine.ts'
import { headOf, mergeFrom } from '../peers.ts'
import { seeded } from './random.ts'

const STEPS = 36
const DAY = 86_400_000

/**
 * Runs one seed in a world, which has `start(device)`, `step(device)` and `judge(devices, conflicts)`.
 * With `url`, devices meet at two remotes on that server; without, they merge from each other.
 * With `rewrites` they have one remote, and also coalesce, undo, redo, squash and prune.
 */
export async function simulate(makeWorld, seed: number, url?: string, { rewrites = false } = {}) {
  const random = seeded(seed)
  const story = []
  const devices = []
  /** What the merges settled, which a squash or a prune may since have dropped from the record. */
  const settled = []
  let time = Date.UTC(2030, 0, 1)
  const world = makeWorld(random, async (device, sql) => {
    try {
      if (sql === 'undo' || sql === 'redo') await device[sql]()
      else await device.exec(sql, [], rewrites && random.chance(0.5) ? { coalesce: 'run' } : {})
    } catch (error) {
      if (error.code === 'CONSTRAINT' || (error.code === 'CONFLICT' && sql.endsWith('do'))) return false
      throw error
    }
    story.push(`${devices.indexOf(device)}: ${sql} -> ${headOf(device).slice(0, 6)}`)
    return true
  })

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
    settled.push(...result.conflicts)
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
      const remote = rewrites ? 'origin' : random.pick(['origin', 'mirror'])
      return settle(device, `sync ${remote}`, () => device.sync({ remote, strategy }))
    }
    const other = random.pick(devices.filter((one) => one !== device))
    const head = headOf(device)
    await take(device, other, headOf(other), { strategy, asBranch: random.chance(0.3) })
    // Each merging the other's old head makes a criss-cross.
    if (random.chance(0.3)) await take(other, device, head)
  }

  async function rewrite(device) {
    const call = random.pick(['undo', 'undo', 'redo', 'squash', 'squash', 'prune', 'prune'])
    if (call.endsWith('do')) return world.run(device, call)
    if (call === 'prune') await settle(device, 'sync', () => device.sync())
    const before = call === 'prune' && random.chance(0.5) ? random.pick(await device.log({ limit: 6 })).id : undefined
    story.push(`${devices.indexOf(device)}: ${call} ${before?.slice(0, 6) ?? ''}`)
    await device[call](before && { before })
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
      for (const name of url ? ['origin', 'mirror'].slice(0, rewrites ? 1 : 2) : [])
        await device.remotes.add(name, { url: `${url}/${name}-${seed}.git` })
    }
    const [first, ...others] = devices
    await world.start(first)
    if (url) await gatherAll()
    else for (const other of others) await take(other, first, headOf(first))

    world.ready?.()
    for (let step = 0; step < STEPS; step++) {
      time += random.below(3)
      const device = random.pick(devices)
      if (rewrites && random.chance(0.25)) await rewrite(device)
      else if (random.chance(0.25)) await meet(device)
      else await world.step(device)
    }
    await gatherAll()
    for (const device of devices) {
      expect(headOf(device)).toBe(headOf(first))
      expect(await device.query('PRAGMA foreign_key_check')).toEqual([])
      expect(await device.query('PRAGMA integrity_check')).toEqual([{ integrity_check: 'ok' }])
    }
    await world.judge(devices, rewrites ? settled : await first.conflicts())
  } catch (error) {
    throw new Error(`Seed ${seed}: ${error.message}\n${story.join('\n')}`, { cause: error })
  } finally {
    for (const device of devices) await device.close()
  }
}
