import { rm } from 'node:fs/promises'
import { describe, expect, test } from 'vitest'
import { add, headOf, notes, PROTOCOLS, stateOf, twoDevices } from './fixture.ts'

/** The remote lost the note "lost", which `a` has, and has since gained "new". */
async function rewrittenRemote(protocol) {
  const remote = await twoDevices({ protocol })
  await add(remote.a, 'lost')
  await remote.a.sync()
  await remote.git('update-ref', 'refs/heads/main', 'main~1')
  await expect(remote.a.push()).rejects.toMatchObject({ code: 'REWRITTEN' })
  await add(remote.b, 'new')
  await remote.b.sync()
  await add(remote.a, 'unpushed')
  return remote
}

describe.each(PROTOCOLS)('over protocol %i', (protocol) => {
  test('a rewritten remote changes nothing, each time, until told to merge', async () => {
    const { a, b } = await rewrittenRemote(protocol)
    const before = await stateOf(a)
    for (const call of ['fetch', 'pull', 'sync']) {
      await expect(a[call]()).rejects.toMatchObject({
        code: 'REWRITTEN',
        message: expect.stringMatching(/onRewritten/),
      })
    }
    expect(await stateOf(a)).toEqual(before)
    await a.sync({ onRewritten: 'merge' })
    await b.sync()
    expect(await notes(b)).toEqual(['first', 'lost', 'new', 'unpushed'])
  })

  test("reset takes the remote's history and keeps the local one on a branch", async () => {
    const { a, b } = await rewrittenRemote(protocol)
    expect(await a.sync({ onRewritten: 'reset' })).toMatchObject({ commit: await headOf(b), pushed: 0 })
    expect(await notes(a)).toEqual(['first', 'new'])
    const kept = (await a.branches.list()).find(({ name }) => name.startsWith('rewritten/'))
    expect(await notes(a.branch(kept.name))).toEqual(['first', 'lost', 'unpushed'])
  })
})

test('a wiped remote is reported, takes no snapshot with it, and is filled again on request', async () => {
  const { a, dir, git } = await twoDevices()
  await a.snapshots.create('v1')
  await a.sync()
  await rm(dir, { recursive: true })
  await a.branch('other').fetch()
  for (const onRewritten of [undefined, 'reset']) {
    await expect(a.sync({ onRewritten })).rejects.toMatchObject({
      code: 'REWRITTEN',
      message: expect.stringMatching(/gone/),
    })
  }
  expect(await a.sync({ onRewritten: 'merge' })).toMatchObject({ pushed: 2 })
  expect(await git('tag')).toBe('v1')
})

test('syncing one branch does not hide that another was rewritten', async () => {
  const { a, git } = await twoDevices()
  await a.branches.create('draft')
  await add(a.branch('draft'), 'draft')
  await a.branch('draft').sync()
  await git('update-ref', 'refs/heads/draft', 'main')
  await a.sync()
  await expect(a.branch('draft').sync()).rejects.toMatchObject({ code: 'REWRITTEN' })
})

test('a remote that is given another URL starts afresh', async () => {
  const { a, server } = await twoDevices()
  await a.remotes.remove('origin')
  await a.remotes.add('origin', { url: `${server.url}/other.git` })
  expect(await a.sync()).toMatchObject({ pushed: 2 })
})
