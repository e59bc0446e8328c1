import { expect, test } from 'vitest'
import { repository } from './command.ts'

/** `main` and `side` have each changed the zip of all three people. */
async function diverged() {
  const made = await repository()
  await made.use(async (db) => {
    await db.branches.create('side')
    await db.exec("UPDATE people SET zip = 'ours'")
    await db.branch('side').exec("UPDATE people SET zip = 'theirs'")
  })
  return { ...made, zips: async () => (await made.rows('SELECT zip FROM people')).map(({ zip }) => zip) }
}

async function pending() {
  const made = await diverged()
  await made.use((db) => db.merge('side', { strategy: 'manual' }))
  return made
}

test('branches are created, written to without a checkout, renamed, merged and deleted', { tags: 'slow' }, async () => {
  const { offshoot, git, rows } = await repository()
  await offshoot('branch', 'create', 'draft')
  await offshoot('delete', 'pets/Puff', '--branch', 'draft')
  await offshoot('branch', 'rename', 'draft', 'review')
  expect((await offshoot.json('branch')).map(({ name }) => name)).toEqual(['main', 'review'])
  expect((await offshoot.fails('CONFLICT', 'branch', 'delete', 'review')).stderr).toContain('--force')
  expect(await rows('SELECT * FROM pets')).toHaveLength(1)
  expect(await offshoot('merge', 'review')).toMatch(/^Fast-forwarded/)
  await offshoot('branch', 'delete', 'review')
  expect(await rows('SELECT * FROM pets')).toEqual([])
  expect([await git('branch'), await git('status', '--porcelain')]).toEqual(['* main', ''])
})

test('log, diff, snapshot, revert and restore travel through history', { tags: 'slow' }, async () => {
  const { offshoot, git, use, rows } = await repository()
  await use(async (db) => {
    await db.exec('UPDATE people SET born = 1816 WHERE id = 1', [], { message: 'Ada' })
    await db.exec("UPDATE people SET zip = '1' WHERE id = 2; DELETE FROM pets", [], { message: 'Grace' })
  })
  await offshoot('snapshot', 'create', 'start', '--at', 'HEAD~2')
  const [log, last, all, snapshots] = await Promise.all([
    offshoot.json('log', 'people/1', '--limit', '1'),
    offshoot('diff'),
    offshoot.json('diff', 'start', 'main', '--table', 'people'),
    offshoot.json('snapshot', 'list'),
  ])
  expect(log).toMatchObject([{ id: await git('rev-parse', 'HEAD~1'), message: 'Ada' }])
  expect(last).toBe('~ people/2  zip: null -> "1"\n- pets/Puff  {"name":"Puff","owner":1}\n')
  expect(all.rows.map(({ key }) => key)).toEqual([1, 2])
  expect(snapshots).toMatchObject([{ name: 'start', commit: await git('rev-parse', 'HEAD~2') }])

  await offshoot('revert', 'HEAD~1')
  await offshoot('restore', 'start', '--table', 'pets')
  await offshoot('snapshot', 'delete', 'start')
  expect(await rows('SELECT born, (SELECT count(*) FROM pets) AS pets FROM people WHERE id = 1')).toEqual([
    { born: 1815, pets: 1 },
  ])
  expect(await git('tag')).toBe('')
})

test('a merge reports what it settled, and conflicts shows it again later', async () => {
  const { offshoot, zips } = await diverged()
  expect(await offshoot('merge', 'side', '--strategy', 'manual', '--dry-run')).toContain('It would stop')
  expect(await offshoot('merge', 'side')).toContain('kept    {"zip":"theirs"}')
  expect(await zips()).toEqual(['theirs', 'theirs', 'theirs'])
  expect(await offshoot.json('conflicts', '--limit', '1')).toMatchObject([{ kind: 'cell', ours: { zip: 'ours' } }])
})

test('a script resolves a pending merge with flags, and the last decision commits it', { tags: 'slow' }, async () => {
  const { offshoot, git, zips } = await diverged()
  await offshoot.fails('CONFLICT', 'merge', 'side', '--strategy', 'manual')
  const conflicts = await offshoot.json('resolve')
  const idOf = (key) => conflicts.find((conflict) => conflict.key === key).id
  expect(await offshoot('resolve', idOf(1).slice(0, 8), '--ours')).toBe('2 conflicts still open.\n')
  await offshoot('resolve', idOf(2), '--data', 'zip: 00501')
  expect(await offshoot('status')).toContain('with 1 open conflict.')
  await offshoot.fails('CONFLICT', 'resolve', '--continue')
  expect((await offshoot.json('resolve', '--theirs')).status).toBe('merged')
  expect(await zips()).toEqual(['ours', '00501', 'theirs'])
  expect(await git('rev-parse', 'HEAD^2')).toBe(await git('rev-parse', 'side'))
  expect(await git('status', '--porcelain')).toBe('')
})

test('resolve asks about each conflict, asks again after a bad answer, and keeps the decisions made before quitting', {
  tags: 'slow',
}, async () => {
  const { offshoot, zips } = await pending()
  const first = await offshoot.with({ input: '?\ne\nborn: -1\nt\nq\n' }).start('resolve', '--interactive').ended
  expect(first).toMatchObject({ status: 0, stdout: '2 conflicts still open.\n' })
  expect(first.stderr).toContain('CHECK constraint failed')
  await offshoot.with({ input: 'e\nzip: typed\nours\n' })('resolve', '--interactive')
  expect(await zips()).toEqual(['theirs', 'typed', 'ours'])
})

test('resolve --abort drops the merge', { tags: 'slow' }, async () => {
  const { offshoot, zips } = await pending()
  await offshoot('resolve', '--abort')
  await offshoot.fails('NOT_FOUND', 'resolve')
  expect(await zips()).toEqual(['ours', 'ours', 'ours'])
})
