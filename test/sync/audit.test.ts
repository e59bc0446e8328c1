import { expect, test } from 'vitest'
import { add, headOf, notes, stateOf, twoDevices } from './fixture.ts'

const LOG = 'refs/gittuf/reference-state-log'
const CLEAN = { ok: true, problems: [] }
const audited = (protocol = 2) => twoDevices({ protocol }, { audit: true })

test.each([2, 0])(
  "each push adds an entry in gittuf's format, also when devices race (protocol %i)",
  { tags: 'slow' },
  async (protocol) => {
    const { a, b, git } = await audited(protocol)
    expect(await git('show', '-s', '--format=%T%n%B', LOG)).toBe(
      `4b825dc642cb6eb9a060e54bf8d69288fbee4904\nRSL Reference Entry\n\nref: refs/heads/main\ntargetID: ${await headOf(a)}`,
    )
    await add(a, 'a')
    await add(b, 'b')
    await Promise.all([a.sync(), b.sync()])
    await a.sync()
    await a.transaction((tx) => add(tx, 'now'), { push: true })
    const entries = await a.audit.list()
    expect(entries.map(({ id }) => id).join('\n')).toBe(await git('rev-list', LOG))
    expect([entries.length, entries[0].targetId]).toEqual([4, await headOf(a)])
    expect(await b.audit.verify()).toEqual(CLEAN)
    await git('fsck', '--strict')
  },
)

test('entries are listed by ref and range, and annotations reach other devices', async () => {
  const { a, device } = await audited()
  await add(a, 'a')
  await a.snapshots.create('v1')
  await a.sync()
  await a.snapshots.delete('v1')
  await a.sync()
  const [deleted, tagged, second, first] = await a.audit.list()
  expect(deleted).toMatchObject({ ref: 'refs/tags/v1', targetId: '0'.repeat(40) })
  expect(await a.audit.list({ ref: 'main' })).toEqual([second, first])
  expect(await a.audit.list({ from: second.id, to: tagged.id })).toEqual([tagged, second])
  expect(await a.audit.list({ to: second.id })).toEqual([second, first])

  await a.audit.annotate([first.id], { skip: true, message: 'Pushed by mistake' })
  await expect(a.audit.annotate(['f'.repeat(40)], {})).rejects.toMatchObject({ code: 'NOT_FOUND' })
  const shallow = await device({ audit: true })
  await shallow.sync({ depth: 1 })
  expect(await shallow.audit.list({ ref: 'refs/heads/main' })).toMatchObject([
    { skipped: false, annotations: [] },
    { skipped: true, annotations: [{ skip: true, message: 'Pushed by mistake' }] },
  ])
  expect(await shallow.audit.verify()).toEqual(CLEAN)
})

test.each([
  ['shrank', ({ git }) => git('update-ref', LOG, `${LOG}~1`)],
  [
    'forked',
    async ({ git }) => git('update-ref', LOG, await git('commit-tree', `${LOG}^{tree}`, '-m', 'RSL Other Entry')),
  ],
  ['no entry for refs/heads/main', ({ editByHand }) => editByHand((text) => `${text}{"id":"hand"}\n`)],
])('a fetch reports "%s" and changes nothing, until told to go on', { tags: 'slow' }, async (problem, tamper) => {
  const remote = await audited()
  const { a } = remote
  await add(a, 'a')
  await a.sync()
  await tamper(remote)
  const before = await stateOf(a)
  await expect(a.fetch()).rejects.toMatchObject({ code: 'REWRITTEN', message: expect.stringContaining(problem) })
  expect(await stateOf(a)).toEqual(before)
  expect((await a.audit.verify()).problems[0]).toContain(problem)
  await a.sync({ onRewritten: 'merge' })
  expect(await a.audit.verify()).toEqual(CLEAN)
})

test('a log that starts late begins with the refs as they stand', async () => {
  const { a, device, git } = await twoDevices()
  await expect(a.audit.list()).rejects.toMatchObject({ code: 'INVALID' })
  await git('branch', 'draft', 'main')
  const db = await device({ audit: true })
  await db.sync()
  expect(await notes(db)).toEqual(['first'])
  expect((await db.audit.list()).map(({ ref }) => ref).sort()).toEqual(['refs/heads/draft', 'refs/heads/main'])
  await git('branch', '-D', 'draft')
  expect((await db.audit.verify()).problems).toEqual([expect.stringMatching(/draft was deleted/)])
})

test("gittuf's propagation entry vouches for a branch as a reference entry does", async () => {
  const { a, git, editByHand } = await twoDevices({}, { audit: true })
  await editByHand((text) => `${text}{"id":"propagated"}\n`)
  const [log, target] = ['refs/gittuf/reference-state-log', await git('rev-parse', 'main')]
  const upstream = `upstreamRepository: https://git.example/up\nupstreamEntryID: ${'1'.repeat(40)}`
  const message = `RSL Propagation Entry\n\nref: refs/heads/main\ntargetID: ${target}\n${upstream}`
  await git('update-ref', log, await git('commit-tree', `${log}^{tree}`, '-p', log, '-m', message))
  expect(await a.sync()).toMatchObject({ commit: target })
  expect(await a.audit.verify()).toEqual({ ok: true, problems: [] })
})
