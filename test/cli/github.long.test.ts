import { afterAll, expect, test } from 'vitest'
import { startGitHub, TOKEN } from '../support/github.ts'
import { commandIn, folder, repository } from './command.ts'

const github = await startGitHub()
afterAll(() => github.close())
const source = await repository('CREATE TABLE notes (id TEXT PRIMARY KEY, text TEXT, stars INTEGER)')
await source.git('push', github.remote.url, 'main')
const env = { GITHUB_API_URL: github.apiUrl }
const anonymous = commandIn(folder(), { env })
const name = ['--github', 'ada/notes']

test('--github lists tables and creates, updates, gets and deletes records, with no clone', async () => {
  const offshoot = anonymous.with({ env: { ...env, GITHUB_TOKEN: TOKEN } })
  expect(await anonymous.json('list', 'tables', ...name)).toMatchObject([{ name: 'notes' }])
  await offshoot('create', 'notes/007', '--data', '{text: 1.10, stars: 1}', ...name)
  await anonymous('update', 'notes/007', '--data', 'stars: 2', '--token', TOKEN, '--github', 'ada/notes@main')
  const row = { id: '007', text: '1.10', stars: 2 }
  expect(await anonymous.json('get', 'notes/007', ...name)).toEqual(row)
  await offshoot('delete', 'notes/007', ...name)
  await source.git('pull', github.remote.url, 'main')
  expect(await source.use((db) => Promise.all([db.at('HEAD~1').find('notes'), db.find('notes')]))).toEqual([[row], []])
})

test('--github says what it cannot do, and what to do instead', async () => {
  const [noToken, both, query] = await Promise.all([
    anonymous.fails('AUTH', 'create', 'notes/a', ...name),
    anonymous.fails('INVALID', 'get', 'notes/a', '--path', '.', ...name),
    anonymous.fails('UNSUPPORTED', 'query', 'SELECT 1', ...name),
  ])
  expect(noToken.stderr).toContain('GITHUB_TOKEN')
  expect(both.stderr).toContain('--path')
  expect(query.stderr).toContain('clone')
})
