import { randomBytes } from 'node:crypto'
import { mkdir, readdir, symlink } from 'node:fs/promises'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { createGitServer } from '../../src/server/index.ts'
import { git } from '../support/git-server.ts'
import { READ, rawStatus, start, WRITE, workTree } from './fixture.ts'

test('a first push creates the repository, even a chunked one, and both protocols clone it', async () => {
  const server = await start()
  const dir = await workTree(server, randomBytes(1_500_000))
  await git(dir, 'push', '-q', `${server.url}/team/notes.git`, 'main')
  expect(server.requests.some(({ headers }) => headers.get('transfer-encoding') === 'chunked')).toBe(true)
  for (const version of [0, 2]) {
    const copy = await server.scratch()
    await git(copy, '-c', `protocol.version=${version}`, 'clone', '-q', `${server.url}/team/notes`, '.')
    expect(await git(copy, 'rev-parse', 'HEAD')).toBe(await git(dir, 'rev-parse', 'HEAD'))
    expect(await git(copy, 'branch', '--show-current')).toBe('main')
  }
})

test('a repository that does not exist reads as empty, and reading does not create it', async () => {
  const server = await start()
  expect(await git(await server.scratch(), 'ls-remote', `${server.url}/none.git`)).toBe('')
  expect(await readdir(server.dir)).toEqual([])
})

test('first pushes that race share one repository', async () => {
  const server = await start()
  const statuses = await Promise.all(Array.from({ length: 6 }, () => rawStatus(server, `/a.git/${WRITE}`)))
  expect(statuses).toEqual(Array(6).fill(200))
  expect(await readdir(server.dir)).toEqual(['a.git'])
})

test('a gzipped request is understood', async () => {
  const server = await start()
  await git(await workTree(server, 'text'), 'push', '-q', `${server.url}/a.git`, 'main')
  const response = await fetch(`${server.url}/a.git/git-upload-pack`, {
    method: 'POST',
    headers: {
      'content-type': 'application/x-git-upload-pack-request',
      'content-encoding': 'gzip',
      'git-protocol': 'version=2',
    },
    body: gzipSync('0014command=ls-refs\n0000'),
  })
  expect(await response.text()).toContain('refs/heads/main')
})

test('the token is needed, as a Basic password or a Bearer token, and a page can read the challenge', async () => {
  const server = await start({ token: 's3:cret' })
  const ask = (headers) => fetch(`${server.url}/a.git/${READ}`, { headers })
  const refused = await ask({ origin: 'https://app.example' })
  expect(refused.status).toBe(401)
  expect(refused.headers.get('www-authenticate')).toMatch(/^Basic/)
  expect(refused.headers.get('access-control-allow-origin')).toBe('https://app.example')
  expect(refused.headers.get('access-control-expose-headers')).toMatch(/www-authenticate.*retry-after/)
  expect((await ask({ authorization: `Basic ${btoa('x:wrong')}` })).status).toBe(401)
  expect((await ask({ authorization: `Basic ${btoa('x:s3:cret')}` })).status).toBe(200)
  expect((await ask({ authorization: 'Bearer s3:cret' })).status).toBe(200)
  expect(() => createGitServer({ dir: server.dir, token: '' })).toThrow(/token is empty/)
})

test('without a token, only local pages and names that cannot be rebound are answered', async () => {
  const server = await start()
  const status = (headers) => rawStatus(server, `/a.git/${WRITE}`, headers)
  for (const origin of ['https://app.example', 'http://localhost.app.example', 'http://127.0.0.1.example', 'null']) {
    expect(await status({ origin })).toBe(403)
  }
  expect(await status({ host: 'rebound.example' })).toBe(403)
  expect(await status({ 'sec-fetch-site': 'cross-site' })).toBe(403)
  await expect(readdir(server.dir)).rejects.toThrow(/ENOENT/)
  expect(await status({ origin: 'http://localhost:5173' })).toBe(200)
})

test('a listed page passes its preflight, also from a public network to a private one', async () => {
  const server = await start({ origins: ['https://app.example'] })
  const preflight = (origin) =>
    fetch(`${server.url}/a.git/git-upload-pack`, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-private-network': 'true' },
    })
  const { headers } = await preflight('https://app.example')
  expect(headers.get('access-control-allow-private-network')).toBe('true')
  expect(headers.get('access-control-allow-headers')).toMatch(/authorization.*git-protocol/)
  expect((await preflight('https://other.example')).headers.has('access-control-allow-origin')).toBe(false)
})

test('no path leads out of the folder, into a repository, or to its files', async () => {
  const server = await start()
  const outside = await server.scratch()
  await git(outside, 'init', '-q', '--bare', 'secret.git')
  await mkdir(server.dir)
  await git(server.dir, 'init', '-q', '--bare', 'plain')
  await symlink(outside, join(server.dir, 'link'))
  await symlink(join(outside, 'secret.git'), join(server.dir, 'alias.git'))
  await symlink(join(outside, 'missing.git'), join(server.dir, 'dangling.git'))
  const repositories = [
    ...['..%2fout.git', '%2e%2e%2fout.git', '..%5cout.git', 'a%00.git', '%zz.git', '.hidden.git', '/a.git'],
    ...['link/secret.git', 'link/new.git', 'alias.git', 'alias', 'dangling.git', 'plain/hooks/x.git', 'a.git/b.git'],
  ]
  for (const name of repositories) expect(await rawStatus(server, `/${name}/${WRITE}`), name).toBe(404)
  for (const file of ['HEAD', 'config', 'info/refs']) expect(await rawStatus(server, `/plain/${file}`)).toBe(404)
  expect(await readdir(outside)).toEqual(['secret.git'])

  await rawStatus(server, `/%2e%2e/up.git/${WRITE}`)
  expect(await readdir(join(server.dir, '..'))).not.toContain('up.git')
})
