import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn, folder } from '../cli/command.ts'
import { git } from '../support/git-server.ts'
import { add, createNotes, notes, openDevice } from '../sync/fixture.ts'

test('with validate, a push that devices would refuse is refused with its file and line, and the others go on', async () => {
  const served = folder()
  const running = commandIn(served).start('serve', '.', '--port', '0', '--validate', '--quiet')
  await expect.poll(() => running.stdout).toContain('\n')
  const url = `${/http:\S+/.exec(running.stdout)[0]}/notes.git`
  const db = await openDevice({ url })
  await createNotes(db)
  await db.exec('CREATE UNIQUE INDEX one_body ON notes (body)')
  await add(db, 'a', 'b')
  await db.snapshots.create('first')
  await db.sync()

  const clone = folder()
  await git(clone, 'clone', '-q', url, '.')
  const good = await git(clone, 'rev-parse', 'HEAD')
  const file = await git(clone, 'ls-files', 'tenants/*/notes/*.jsonl')
  const edit = async (more, path = file) => {
    await git(clone, 'reset', '-q', '--hard', good)
    await writeFile(join(clone, path), path === file ? (await readFile(join(clone, path), 'utf8')) + more : more)
    await git(clone, 'commit', '-qam', 'Edit by hand')
  }
  const refused = (text, ...args) => expect(git(clone, 'push', 'origin', ...args)).rejects.toThrow(text)

  await edit('{"id": \n')
  await refused(`${file}, line 3`, 'main')
  await refused(`${file}, line 3`, 'main:draft')
  await refused(`${file}, line 3`, 'main:refs/tags/bad')

  // The same tree, under the header by which Offshoot vouches for its own commits.
  const [tree, text] = [await git(clone, 'rev-parse', 'HEAD^{tree}'), await git(clone, 'cat-file', 'commit', 'HEAD')]
  await writeFile(join(clone, '.git/stamped'), text.replace('\n\n', `\noffshoot 1 ${tree.slice(0, 8)}\n\n`))
  await refused(`${file}, line 3`, `${await git(clone, 'hash-object', '-w', '-t', 'commit', '.git/stamped')}:main`)

  await edit('{"id":"c","body":"same"}\n{"id":"d","body":"same"}\n')
  await refused(/\.jsonl, line \d: UNIQUE/, 'main')
  await edit('{"format": 99}', 'offshoot.json')
  await refused('format 99', 'main')
  await refused('would drop commits', '--force', `${good}~1:main`)
  await refused('would drop commits', ':main')
  expect(await git(clone, 'ls-remote', 'origin', 'main', 'draft', 'bad')).toBe(`${good}\trefs/heads/main`)

  await edit('{"id":"c"}\n')
  await git(clone, 'push', '-q', 'origin', 'main', 'main:draft')
  await git(clone, 'push', '-q', 'origin', ':draft')
  await add(db, 'd')
  await db.sync()
  expect(await notes(db)).toEqual(['a', 'b', 'c', 'd'])
  expect(await git(join(served, 'notes.git'), 'fsck', '--strict', '--no-dangling')).toBe('')
})
