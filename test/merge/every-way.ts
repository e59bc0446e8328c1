import { describe, expect, test } from 'vitest'
import { waysToRun } from '../support/suite.ts'
import { device, rowsOf, run, serverForFile } from './devices.ts'
import { headOf, mergeFrom } from './peers.ts'

/**
 * Tests each case through a branch merge and through a sync, each in both directions. `early` and `late` are what two
 * sides do after `base`, in that order, and `last` is one more step of the early side.
 * The outcome is `always`, or depends on which of them is established: `ifEarly`, `ifLate`.
 * Its conflicts name the two sides' rows `early` and `late`.
 */
export function everyWay(cases) {
  const { devices } = serverForFile()

  async function byBranch({ base, early, late, last }, established) {
    const db = await device()
    await run(db, base)
    for (const name of ['early', 'late']) await db.branches.create(name)
    await run(db.branch('early'), early)
    await run(db.branch('late'), late)
    await run(db.branch('early'), last)
    const [target, source] = [established, other(established)]
    const result = await db.branch(target).merge(source)
    expect((await db.branch(source).merge(target)).status).toBe('fast-forward')
    return { result, ours: target, handles: [db.branch('early'), db.branch('late')] }
  }

  async function bySync({ base, early, late, last }, established) {
    const [a, b] = await devices({}, {})
    await run(a, base)
    await mergeFrom(b, a, headOf(a))
    await run(a, early)
    await run(b, late)
    await run(a, last)
    const [first, second] = established === 'early' ? [a, b] : [b, a]
    await first.push()
    const result = await second.sync()
    expect((await first.pull()).status).toBe('fast-forward')
    return { result, ours: other(established), handles: [a, b] }
  }

  const ways = waysToRun(
    [
      ['a branch merge', 'early', byBranch],
      ['a branch merge', 'late', byBranch],
      ['a sync', 'early', bySync],
      ['a sync', 'late', bySync],
    ],
    2,
  )
  for (const [name, scenario] of Object.entries<Record<string, object>>(cases)) {
    describe(name, () => {
      test.each(ways)('through %s, with the %s side established', async (_, established, merge) => {
        const own = established === 'early' ? scenario.ifEarly : scenario.ifLate
        await check(await merge(scenario, established), { ...scenario.always, ...own })
      })
    })
  }
}

const other = (side) => (side === 'early' ? 'late' : 'early')

async function check({ result, ours, handles }, { rows, changes, conflicts = [], renumbered = [] }) {
  const expected = conflicts.map(({ [ours]: own, [other(ours)]: theirs, ...rest }) => ({
    id: expect.stringMatching(/^[0-9a-f]{16}$/),
    tenant: 'main',
    ...rest,
    ours: own,
    theirs,
  }))
  expect(result.status).toBe('merged')
  expect(result.conflicts).toEqual(expected)
  expect(result.renumbered).toEqual(renumbered.map(([table, from, to]) => ({ tenant: 'main', table, from, to })))
  for (const db of handles) {
    for (const table of Object.keys(rows)) expect(await rowsOf(db, table)).toEqual(rows[table])
    if (changes) expect((await db.schema.changes()).map(({ type }) => type)).toEqual(changes)
    expect(await db.conflicts()).toEqual(result.conflicts)
    expect(await db.log({ limit: 1 })).toMatchObject([{ id: result.commit, parents: { length: 2 } }])
    expect(await db.query('PRAGMA foreign_key_check')).toEqual([])
  }
}
