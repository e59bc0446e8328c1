import { mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import git from 'isomorphic-git'
import { expect, onTestFinished, test } from 'vitest'
import { mount } from '../../src/mount/index.ts'
import { open } from '../../src/node/index.ts'
import { git as native } from '../support/git-server.ts'

const FILE = 'tenants/0d/main/tables/books/0/0/0.jsonl'
const SQL = `CREATE TABLE books (id INTEGER PRIMARY KEY, title TEXT NOT NULL, stock INTEGER CHECK (stock >= 0));
  INSERT INTO books VALUES (1, 'Emma', 5), (2, 'Kim', 7)`

async function shop() {
  const author = { name: 'Shop', email: 'shop@example.com' }
  const db = await open('shop', { memory: true, author, migrations: [{ id: '1', sql: SQL }] })
  onTestFinished(() => db.close())
  const repo = await mount(db)
  const write = (filepath, text) => repo.fs.promises.writeFile(`${repo.dir}/${filepath}`, text)
  const edit = async (from, to, filepath = FILE) =>
    write(filepath, (await repo.fs.promises.readFile(`${repo.dir}/${filepath}`, 'utf8')).replace(from, to))
  async function commit(filepath = FILE) {
    await git.add({ ...repo, filepath })
    return git.commit({ ...repo, message: 'By hand' })
  }
  const rows = async (handle = db) => (await handle.raw('SELECT * FROM books')).rows.map((row) => row.join())
  return { db, repo, write, edit, commit, rows }
}

test('read commands see the latest commit, before and after a checkout', async () => {
  const { db, repo } = await shop()
  for (const stock of [6, 8]) {
    await db.update('books', 1, { stock })
    const log = await git.log(repo)
    expect(log.map(({ oid }) => oid)).toEqual((await db.log()).map(({ id }) => id))
    const { blob } = await git.readBlob({ ...repo, oid: log[0].oid, filepath: FILE })
    expect(new TextDecoder().decode(blob)).toContain(`"Emma","stock":${stock}`)
    expect(await git.expandOid({ ...repo, oid: log[0].oid.slice(0, 7) })).toBe(log[0].oid)
    await git.checkout(repo)
    expect(await git.status({ ...repo, filepath: FILE })).toBe('unmodified')
  }
  await db.branches.create('sale/spring')
  await db.snapshots.create('v1')
  expect(await git.listBranches(repo)).toEqual(['main', 'sale/spring'])
  expect(await git.listTags(repo)).toEqual(['v1'])
  expect(await git.listFiles({ ...repo, ref: 'v1' })).toContain(FILE)
  expect(await git.walk({ ...repo, trees: [git.TREE()], map: async (path) => path })).toContain(FILE)
  expect(await repo.apply()).toEqual({ commit: null, conflicts: [] })
})

test('a commit is taken in as it is, and native git finds the store sound', async () => {
  const { db, repo, edit, commit, rows } = await shop()
  await git.checkout(repo)
  await edit('"stock":5', '"stock":6')
  expect(await git.status({ ...repo, filepath: FILE })).toBe('*modified')
  const oid = await commit()
  expect(await rows()).toEqual(['1,Emma,5', '2,Kim,7'])
  expect((await repo.apply()).commit).toBe(oid)
  expect(await rows()).toEqual(['1,Emma,6', '2,Kim,7'])
  expect((await db.log())[0]).toMatchObject({ id: oid, author: { name: 'Shop' } })
  expect((await repo.apply()).commit).toBe(null)

  // Back to the very tree that was checked out first.
  await edit('"stock":6', '"stock":5')
  await commit()
  await repo.apply()
  expect(await rows()).toEqual(['1,Emma,5', '2,Kim,7'])
  expect((await db.verify()).problems).toEqual([])
  const folder = mkdtempSync(join(tmpdir(), 'mount-'))
  writeFileSync(join(folder, 'all.bundle'), await db.export({ format: 'bundle' }))
  await native(folder, 'clone', '--quiet', 'all.bundle', 'copy')
  await native(join(folder, 'copy'), 'fsck', '--strict')
})

test.each(['checkout', 'edit', 'add', 'commit'])('a write to the store after the %s is kept', async (moment) => {
  const { db, repo, edit, rows } = await shop()
  for (const [round, [from, to]] of [
    ['Emma', 'Emma II'],
    ['Emma II', 'Emma III'],
  ].entries()) {
    const steps = {
      checkout: () => round === 0 && git.checkout(repo),
      edit: () => edit(from, to),
      add: () => git.add({ ...repo, filepath: FILE }),
      commit: () => git.commit({ ...repo, message: 'By hand' }),
    }
    for (const [name, step] of Object.entries(steps)) {
      await step()
      if (name === moment) await db.exec('UPDATE books SET stock = stock + 10')
      await git.statusMatrix(repo)
    }
    const { commit } = await repo.apply()
    expect(await rows()).toEqual([`1,${to},${15 + round * 10}`, `2,Kim,${17 + round * 10}`])
    expect(await git.resolveRef({ ...repo, ref: 'HEAD' })).toBe(commit)
  }
})

test('a commit of nothing cannot undo what the store wrote since the checkout', async () => {
  const { db, repo, rows } = await shop()
  await git.checkout(repo)
  await db.delete('books', 2)
  await expect(git.commit({ ...repo, message: 'Nothing' })).rejects.toThrow('Nothing is staged')
  await repo.apply()
  expect(await rows()).toEqual(['1,Emma,5'])
})

test('a checkout ends a run of coalesced writes, so its commit stays in the history', async () => {
  const { db, repo, edit, commit, rows } = await shop()
  await db.update('books', 2, { title: 'K' }, { coalesce: 'typing' })
  await git.checkout(repo)
  await db.update('books', 2, { title: 'Ki' }, { coalesce: 'typing' })
  await edit('Emma', 'Anna')
  await commit()
  expect((await repo.apply()).conflicts).toEqual([])
  expect(await rows()).toEqual(['1,Anna,5', '2,Ki,7'])
})

test.each([
  ['"stock":7', '"stock":-7', 'CONSTRAINT'],
  ['"Kim"', 'Kim', 'CORRUPT'],
])('a bad row is refused with its file and line, and can be corrected: %s to %s', async (good, bad, code) => {
  const { db, repo, edit, commit, rows } = await shop()
  const { head } = await db.status()
  await git.checkout(repo)
  await edit(good, bad)
  await edit('Emma', 'Anna')
  await commit()
  await expect(repo.apply()).rejects.toMatchObject({ code, details: { file: FILE, line: 2 } })
  expect((await db.status()).head).toBe(head)
  await edit(bad, good)
  await commit()
  await repo.apply()
  expect(await rows()).toEqual(['1,Anna,5', '2,Kim,7'])
})

test('a branch that git makes becomes a branch of the store, and a handle mounts its own', async () => {
  const { db, repo, edit, commit, rows } = await shop()
  await git.checkout(repo)
  await git.branch({ ...repo, ref: 'idea', checkout: true })
  await edit('Emma', 'Anna')
  await commit()
  await repo.apply()
  expect(await rows()).toEqual(['1,Emma,5', '2,Kim,7'])
  expect(await rows(db.branch('idea'))).toEqual(['1,Anna,5', '2,Kim,7'])
  expect(await git.currentBranch(await mount(db.branch('idea')))).toBe('idea')
  const past = await mount(db.at('idea~1'))
  expect(await git.resolveRef({ ...past, ref: 'HEAD' })).toBe((await db.status()).head)
})

const MISHAPS = {
  async 'add and commit with no checkout'({ write, commit }) {
    await write('README.md', 'Hello')
    await commit('README.md')
    return 'Run checkout'
  },
  async 'a name that git reserves'({ repo, write, commit }) {
    await git.checkout(repo)
    await write('aux.txt', 'Hello')
    await commit('aux.txt')
    return 'aux.txt'
  },
  async 'an author that git refuses'({ repo }) {
    await git.checkout(repo)
    await git.commit({ ...repo, message: 'x', author: { name: 'a <b', email: 'c' } })
    return 'author'
  },
  async "a commit that claims to be Offshoot's"({ repo }) {
    const [{ oid, commit }] = await git.log(repo)
    const who = 'A <a@example.com> 1 +0000'
    const text = `tree ${commit.tree}\nparent ${oid}\nauthor ${who}\ncommitter ${who}\noffshoot 1 ${commit.tree.slice(0, 8)}\n\nx\n`
    const value = await git.writeObject({ ...repo, type: 'commit', format: 'content', object: Buffer.from(text) })
    await git.writeRef({ ...repo, ref: 'refs/heads/main', value, force: true })
    return "Offshoot's own"
  },
  async 'an edit of an encrypted tenant'({ repo, write, commit }) {
    await git.checkout(repo)
    const file = (await git.listFiles(repo)).find((path) => path.includes('/vault/tables/'))
    await write(file, 'scribble')
    await commit(file)
    return 'vault'
  },
}

test.each(Object.keys(MISHAPS))('the store is as it was after %s', async (mishap) => {
  const mounted = await shop()
  const { db, repo } = mounted
  const key = new Uint8Array(16).fill(1)
  await db.tenants.create('vault', { key })
  await db.tenant('vault', { key }).insert('books', { title: 'Diary' })
  const before = await db.branches.list()
  const cause = await MISHAPS[mishap](mounted)
  await expect(repo.apply()).rejects.toThrow(cause)
  expect(await db.branches.list()).toEqual(before)
  expect((await db.verify()).problems).toEqual([])
})

test('git can neither delete a branch of the store nor move it back', async () => {
  const { db, repo } = await shop()
  const { head } = await db.status()
  await db.branches.create('old')
  await db.delete('books', 1)
  const before = await db.branches.list()
  await expect(git.deleteBranch({ ...repo, ref: 'old' })).rejects.toThrow('EPERM')
  await git.writeRef({ ...repo, ref: 'refs/heads/main', value: head, force: true })
  expect((await repo.apply()).commit).toBe(null)
  expect(await db.branches.list()).toEqual(before)
})

test('a closed repository and a missing await say so', async () => {
  const { db, repo, rows } = await shop()
  await expect(mount(Promise.resolve(db))).rejects.toThrow('await')
  await repo.close()
  await expect(repo.apply()).rejects.toMatchObject({ code: 'CLOSED' })
  expect(await rows()).toHaveLength(2)
})

test('an edit of a commit that was squashed away does not bring that history back', async () => {
  const { db, repo, edit, commit, rows } = await shop()
  await db.update('books', 2, { title: 'Secret' })
  await git.checkout(repo)
  await db.update('books', 2, { title: 'Kim' })
  await db.squash()
  await edit('Emma', 'Anna')
  await commit()
  await expect(repo.apply()).rejects.toThrow('squashed')
  expect(await rows()).toEqual(['1,Emma,5', '2,Kim,7'])
})

test("a commit on a detached HEAD goes to the handle's branch, and a column's rule holds", async () => {
  const { db, repo, edit, commit, rows } = await shop()
  await db.schema.setMerge('books', 'stock', 'sum')
  await git.checkout({ ...repo, ref: (await db.status()).head })
  await db.update('books', 1, { stock: 6 })
  await edit('"stock":5', '"stock":6')
  await commit()
  await repo.apply()
  expect(await rows()).toEqual(['1,Emma,7', '2,Kim,7'])
})

test('the schema can be edited too, and any other file is kept', async () => {
  const { db, repo, write, edit, commit, rows } = await shop()
  await git.checkout(repo)
  await edit('>= 0)', ">= 0), shelf DEFAULT 'A'", 'schema/schema.sql')
  await write('README.md', 'Hello')
  await commit(['schema/schema.sql', 'README.md'])
  await repo.apply()
  await db.delete('books', 2)
  expect(await rows()).toEqual(['1,Emma,5,A'])
  expect(await git.listFiles({ ...repo, ref: 'HEAD' })).toContain('README.md')
})
