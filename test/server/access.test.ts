import { readdir, symlink } from 'node:fs/promises'
import { join } from 'node:path'
import { exportJWK, generateKeyPair, UnsecuredJWT } from 'jose'
import { expect, onTestFinished, test } from 'vitest'
import { createGitServer, listen } from '../../src/server/index.ts'
import { git } from '../support/git-server.ts'
import {
  bearer,
  commitFile,
  LISTEN,
  listenTo,
  READ,
  rawStatus,
  SECRET,
  sign,
  start,
  WRITE,
  workTree,
} from './fixture.ts'

const withToken = ({ url }, token, name) => `${url.replace('//', `//x:${token}@`)}/${name}`

/** The statuses of reading, writing and listening. */
const attempts = (server, name, token) =>
  Promise.all([READ, WRITE, LISTEN].map((call) => rawStatus(server, `/${name}/${call}`, bearer(token))))

async function adasServer(options = {}) {
  const server = await start({ jwt: { secret: SECRET, audience: 'notes' }, ...options })
  const tokenOf = (sub, more = {}) => sign({ sub, aud: 'notes', ...more })
  const dir = await workTree(server, 'private')
  await git(dir, 'push', '-q', withToken(server, await tokenOf('ada'), 'ada/notes.git'), 'main')
  return { server, dir, tokenOf }
}

test("a user cannot read, write, create or listen to another's repository, however its name is spelt", async () => {
  const { server, tokenOf } = await adasServer()
  for (const sub of ['ad', 'adam', 'Ada', 'ADA', 'ada/', 'ada/notes', 'ada.git', '', '*', undefined, ['ada']]) {
    for (const name of ['ada/notes.git', 'ada/notes', 'ada/new.git', 'ada.git', '%61da/notes.git']) {
      expect(await attempts(server, name, await tokenOf(sub)), `${sub} on ${name}`).toEqual([403, 403, 403])
    }
  }
  const bob = await tokenOf('bob')
  for (const name of ['bob/../ada/notes.git', 'bob/%2e%2e/ada/notes.git', 'bobby/x.git', 'Bob/x.git']) {
    expect(await attempts(server, name, bob), name).toEqual([403, 403, 403])
  }
  for (const name of ['bob/..%2fada/notes.git', 'bob%2f..%2fada/notes.git', 'bob/..%5cada%5cnotes', 'bob//ada']) {
    expect(await attempts(server, name, bob), name).toEqual([404, 404, 404])
  }
  expect([await readdir(server.dir), await readdir(join(server.dir, 'ada'))]).toEqual([['ada'], ['notes.git']])
  expect(await attempts(server, 'bob.git', bob)).toEqual([200, 200, 200])
  expect(await attempts(server, 'bob/a/b.git', bob)).toEqual([200, 200, 200])
  for (const sub of ['auth0|12', 'f:realm:12', 'cy@example.com']) {
    expect(await attempts(server, `${encodeURIComponent(sub)}/x.git`, await tokenOf(sub))).toEqual([200, 200, 200])
  }
})

test('a second name for a folder, as a disk that ignores case gives, leads nowhere', async () => {
  const { server, tokenOf } = await adasServer()
  await symlink(join(server.dir, 'ada'), join(server.dir, 'Ada'))
  expect(await attempts(server, 'Ada/notes.git', await tokenOf('Ada'))).toEqual([404, 404, 404])
})

test('a token that is missing, expired, early, unsigned, forged or for another audience gives 401', async () => {
  const { server, tokenOf } = await adasServer()
  const now = Math.floor(Date.now() / 1000)
  const tokens = [
    undefined,
    'text',
    SECRET,
    await tokenOf('ada', { exp: now - 1 }),
    await tokenOf('ada', { nbf: now + 600 }),
    await tokenOf('ada', { aud: 'other' }),
    await tokenOf('ada', { aud: undefined }),
    new UnsecuredJWT({ sub: 'ada', aud: 'notes' }).encode(),
    await sign({ sub: 'ada', aud: 'notes' }, new TextEncoder().encode(`${SECRET}!`)),
  ]
  for (const token of tokens) expect(await attempts(server, 'ada/notes.git', token), token).toEqual([401, 401, 401])
})

test('a refusal is the same whether or not the repository exists', async () => {
  const { server, tokenOf } = await adasServer()
  for (const token of [undefined, await tokenOf('bob')]) {
    const [real, missing] = await Promise.all(
      ['notes', 'none'].map(async (name) => {
        const response = await fetch(`${server.url}/ada/${name}.git/${READ}`, { headers: bearer(token) })
        return [response.status, [...response.headers].filter(([name]) => name !== 'date'), await response.text()]
      }),
    )
    expect(missing).toEqual(real)
  }
})

test('a claim grants a repository by its exact name, and a reader cannot push', async () => {
  const { server, dir, tokenOf } = await adasServer()
  const reader = await tokenOf('bob', { repositories: { 'ada/notes': 'read', 'team/plans': 'write', x: 'admin' } })
  expect(await attempts(server, 'ada/notes.git', reader)).toEqual([200, 403, 200])
  expect(await attempts(server, 'team/plans.git', reader)).toEqual([200, 200, 200])
  for (const name of ['ada/notes2', 'team/plans/x', 'team', 'x', 'constructor']) {
    expect(await attempts(server, name, reader), name).toEqual([403, 403, 403])
  }
  const before = await git(dir, 'ls-remote', withToken(server, reader, 'ada/notes'), 'main')
  await commitFile(dir, 'changed')
  await expect(git(dir, 'push', withToken(server, reader, 'ada/notes'), 'main')).rejects.toThrow('may not write')
  const headers = { ...bearer(reader), 'content-type': 'application/x-git-receive-pack-request' }
  const direct = await fetch(`${server.url}/ada/notes/git-receive-pack`, { method: 'POST', headers, body: '0000' })
  expect(direct.status).toBe(403)
  expect(await git(dir, 'ls-remote', withToken(server, reader, 'ada/notes'), 'main')).toBe(before)
})

test("a sign-in service's tokens are checked against its published keys, issuer and audience", async () => {
  const [ours, other] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')]
  let keys = { keys: [{ ...(await exportJWK(ours.publicKey)), kid: '1' }] }
  const service = await listen(async () => (keys ? Response.json(keys) : new Response(null, { status: 500 })))
  onTestFinished(service.close)
  const jwt = { jwksUrl: `${service.url}/jwks.json`, issuer: 'https://id.example', audience: 'notes' }
  const status = async (server, claims = {}, key = ours.privateKey, alg = 'ES256') => {
    const token = await sign({ sub: 'ada', iss: jwt.issuer, aud: 'notes', ...claims }, key, { alg, kid: '1' })
    return rawStatus(server, `/ada/a.git/${READ}`, bearer(token))
  }
  const server = await start({ jwt })
  expect(await status(server)).toBe(200)
  expect(await status(server, { iss: 'https://other.example' })).toBe(401)
  expect(await status(server, { aud: 'other' })).toBe(401)
  expect(await status(server, {}, other.privateKey)).toBe(401)
  expect(await status(server, {}, new TextEncoder().encode(JSON.stringify(keys.keys[0])), 'HS256')).toBe(401)

  const noAudience = await start({ jwt: { ...jwt, audience: undefined } })
  expect([await status(noAudience), await status(noAudience, { aud: undefined })]).toEqual([401, 200])
  keys = undefined
  expect(await status(await start({ jwt }))).toBe(503)
})

test('authorize is told who asks what; false gives 401 with no token and 403 with one', async () => {
  const asked = []
  const answers = { good: true, truthy: 'yes' }
  const authorize = async ({ request, ...rest }) => {
    asked.push({ ...rest, cookie: request.headers.get('cookie') })
    if (rest.token === 'throws') throw new Error('the password of the database')
    return answers[rest.token] ?? false
  }
  const server = await start({ authorize, token: 'master' })
  expect(await rawStatus(server, `/a%20b/c.git/${WRITE}`, { ...bearer('good'), cookie: 'a=1' })).toBe(200)
  expect(asked).toEqual([{ token: 'good', repository: 'a b/c', access: 'write', cookie: 'a=1' }])
  expect(await attempts(server, 'a.git', undefined)).toEqual([401, 401, 401])
  expect(await attempts(server, 'a.git', 'bad')).toEqual([403, 403, 403])
  expect(await attempts(server, 'a.git', 'truthy')).toEqual([403, 403, 403])
  expect(await attempts(server, 'a.git', 'master')).toEqual([200, 200, 200])
  const failed = await fetch(`${server.url}/a.git/${READ}`, { headers: bearer('throws') })
  expect([failed.status, await failed.text()]).toEqual([500, expect.not.stringContaining('password')])
})

test('with jwt, authorize decides for valid tokens only, by their claims', async () => {
  const server = await start({ jwt: { secret: SECRET }, authorize: ({ claims }) => claims.team === 'red' })
  expect(await attempts(server, 'plans', await sign({ sub: 'ada', team: 'red' }))).toEqual([200, 200, 200])
  expect(await attempts(server, 'ada/a', await sign({ sub: 'ada' }))).toEqual([403, 403, 403])
  expect(await attempts(server, 'plans', new UnsecuredJWT({ team: 'red' }).encode())).toEqual([401, 401, 401])
})

test('a stream ends when its token expires', { tags: 'slow' }, async () => {
  const server = await start({ jwt: { secret: SECRET } })
  const exp = Date.now() / 1000 + 1.5
  const token = await sign({ sub: 'ada', exp })
  const { response, ended } = await listenTo(`${server.url}/ada/a.git`, token)
  expect(response.status).toBe(200)
  await ended
  expect(Date.now() / 1000).toBeGreaterThan(exp - 0.1)
  await expect.poll(() => rawStatus(server, `/ada/a.git/${READ}`, bearer(token))).toBe(401)
})

test('a stream tells nothing more once authorize says no', async () => {
  const members = new Set(['ada', 'bob'])
  const server = await start({ authorize: ({ token }) => members.has(token) })
  const { events, ended } = await listenTo(`${server.url}/a.git`, 'bob')
  members.delete('bob')
  await git(await workTree(server, 'text'), 'push', '-q', withToken(server, 'ada', 'a.git'), 'main')
  await ended
  expect(events).toEqual([{}])
})

test('only pages that are listed by name may send cookies', async () => {
  const allowed = async (origins, origin) => {
    const server = createGitServer({ dir: 'unused', origins, authorize: () => false })
    const headers = { origin, 'access-control-request-headers': 'x-team' }
    const answer = await server(new Request(`https://git.example/a.git/${READ}`, { method: 'OPTIONS', headers }))
    expect(answer.headers.get('access-control-allow-headers')).toContain('x-team')
    return answer.headers.get('access-control-allow-credentials')
  }
  expect(await allowed(['https://app.example'], 'https://app.example')).toBe('true')
  expect(await allowed(['https://app.example', '*'], 'https://other.example')).toBeNull()
  expect(await allowed(undefined, 'https://app.example')).toBeNull()
  expect(await allowed(undefined, 'http://localhost:5173')).toBeNull()
})

test.each([
  [{ jwt: {} }],
  [{ jwt: null }],
  [{ jwt: { secret: '' } }],
  [{ jwt: { secret: SECRET, audience: '' } }],
  [{ jwt: { secret: SECRET, jwksUrl: 'https://id.example' } }],
  [{ jwt: { jwksUrl: 'http://id.example' } }],
  [{ authorize: true }],
  [{ limits: { pushBytes: Number.NaN } }],
  [{ limits: { pushbytes: 1 } }],
])('%j is refused', (options) => {
  expect(() => createGitServer({ dir: 'unused', ...options })).toThrow(expect.objectContaining({ code: 'INVALID' }))
})
