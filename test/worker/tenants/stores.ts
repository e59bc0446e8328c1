import { join } from 'node:path'
import { test as base, expect } from 'vitest'
import { openMemory } from '../../support/engine.ts'
import { git, gitServerFixture } from '../../support/git-server.ts'

export const KEY = 'correct horse battery staple'
export const NOTES = 'CREATE TABLE notes (id TEXT PRIMARY KEY, body TEXT, tag TEXT)'

/** Names that are trouble in a path, on Windows, on a case-blind disk or in SQL. */
export const HOSTILE = [
  ...[
    '../x',
    '../..',
    '.',
    '.git',
    '.GIT',
    'git~1',
    '.gitmodules',
    '.g\u200cit',
    'CON',
    'aux.json',
    'a:b',
    'a.',
    'a ',
    'a/b',
  ],
  ...['a\\b', 'a"b', "a'b", 'x"; DROP TABLE notes; --', 'Case', 'case', 'é', 'e\u0301', 'É', '%2E', '__proto__'],
  ...['😀', 'x'.repeat(100), 'x'.repeat(300), 'a\0b', 'a\nb', '\ud800', ''],
]

export const codeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => error.code,
  )

export const ids = async (db) => (await db.find('notes')).map(({ id }) => id)

export async function sync(...devices) {
  let result
  for (const db of devices) result = await db.sync()
  return result
}

/** The names for which `work` succeeds. Any other must be refused with one of `codes`. */
export async function accepted(names, work, codes = ['INVALID']) {
  const kept = []
  for (const name of names) {
    const code = await codeOf(work(name))
    expect(['resolved', ...codes], JSON.stringify(name)).toContain(code)
    if (code === 'resolved') kept.push(name)
  }
  return kept
}

/** Native git accepts the remote, and its files can be checked out on Windows and on a case-blind disk. */
export async function expectPortable(server) {
  const clone = await server.clone('store')
  await git(clone, 'fsck', '--strict')
  const paths = (await git(clone, 'ls-tree', '-rtz', '--name-only', 'HEAD')).split('\0').filter(Boolean)
  expect(new Set(paths.map((path) => path.normalize().toLowerCase())).size).toBe(paths.length)
  expect(paths.filter((path) => /[<>:"\\|?*]|[. ]$|\/(con|aux)(\.|$)/i.test(path))).toEqual([])
}

/** Commits what `edit` does to a native clone. It gets the clone's folder, and a way to find files in it. */
export async function commitByHand(clone, edit) {
  const paths = (await git(clone, 'ls-files')).split('\n')
  await edit({
    clone,
    find: (pattern) => paths.filter((path) => pattern.test(path)).map((path) => join(clone, path)),
  })
  await git(clone, 'add', '--all')
  await git(clone, 'commit', '-m', 'Edit by hand')
}

export async function editByHand(server, edit) {
  const clone = await server.clone('store')
  await commitByHand(clone, edit)
  await git(clone, 'push')
}

export const test = base.extend({
  server: gitServerFixture,

  /** `await open(options)`: a store in memory, whose origin is the repository `store.git` of `server`. */
  open: async ({ server }, use) => {
    const opened = []
    await use(async (options) => {
      opened.push(await openMemory({ remote: { url: `${server.url}/store.git` }, ...options }))
      return opened.at(-1)
    })
    for (const db of opened) await db.close()
  },

  /** A store that has the table `notes`. */
  db: async ({ open }, use) => {
    const db = await open()
    await db.exec(NOTES)
    await use(db)
  },
})
