import { join } from 'node:path'
import { listen } from '../../src/server/index.ts'
import { startGitServer } from './git-server.ts'
import { run as runProgram } from './launcher.ts'

export const TOKEN = 'github_pat_stand_in'
export const READ_TOKEN = 'github_pat_read_only'

const CORS = {
  'access-control-allow-origin': '*',
  'access-control-allow-headers': 'Authorization, Content-Type, If-Match, If-None-Match, X-Requested-With',
  'access-control-allow-methods': 'GET, POST, PATCH, PUT, DELETE',
  'access-control-expose-headers': 'ETag, Link, Retry-After, x-ratelimit-remaining, x-ratelimit-reset',
}

export const answer = (status, body, headers = {}) => Response.json(body, { status, headers })
const refusal = (status, message) => answer(status, { message })

/**
 * A stand-in for the parts of GitHub's REST API that Offshoot uses, written from GitHub's documentation. Native git
 * does its work, on the one repository `ada/notes`, which is also served for syncing at `remote`.
 */
export async function startGitHub({ isPrivate = false } = {}) {
  const server = await startGitServer()
  const dir = join(server.dir, 'notes.git')
  const git = (args, input = '', env = {}) =>
    new Promise((resolve, reject) => {
      const options = { env: { PATH: process.env.PATH, GIT_DIR: dir, ...env }, encoding: 'buffer', maxBuffer: 2 ** 28 }
      runProgram('git', args, { ...options, input }).then(({ code, stdout, stderr }) =>
        code === 0 ? resolve(stdout) : reject(new Error(`git ${args.join(' ')}: ${stderr}`)),
      )
    })
  const objects = new Map()
  /** For what never changes, since starting git is most of the time that a test takes. */
  const once = (args) => objects.get(args.join()) ?? objects.set(args.join(), git(args)).get(args.join())
  const line = async (...args) => String(await git(...args)).trim()
  const resolve = (rev) => line(['rev-parse', '--verify', '--quiet', '--end-of-options', rev]).catch(() => undefined)
  const isAncestor = async (a, b) => (await line(['merge-base', a, b]).catch(() => '')) === a
  await git(['-c', 'init.defaultBranch=main', 'init', '--quiet', '--bare', dir], '', { GIT_DIR: undefined })

  const routes = {
    'GET ': async () => answer(200, { full_name: 'ada/notes', private: isPrivate, default_branch: 'main' }),

    async 'GET /git/ref/(.+)'(name) {
      const sha = await resolve(`refs/${name}`)
      if (sha) return answer(200, { ref: `refs/${name}`, object: { type: 'commit', sha } })
      return (await line(['for-each-ref'])) ? refusal(404, 'Not Found') : refusal(409, 'Git Repository is empty.')
    },

    async 'GET /commits/(.+)'(rev) {
      const sha = await resolve(`${rev}^{commit}`)
      return sha ? answer(200, { sha }) : refusal(422, `No commit found for SHA: ${rev}`)
    },

    /** Like GitHub, it shows no extra header, gives dates in UTC, and drops the message's last line end. */
    async 'GET /git/commits/(\\w+)'(sha) {
      const format = '--format=%T%n%P%n%an%n%ae%n%at%n%cn%n%ce%n%ct%n%B'
      const [tree, parents, ...rest] = String(await once(['show', '--no-patch', format, sha]))
        .trim()
        .split('\n')
      const person = ([name, email, time]) => ({
        name,
        email,
        date: new Date(time * 1000).toISOString().replace('.000', ''),
      })
      return answer(200, {
        sha,
        tree: { sha: tree },
        parents: parents
          .split(' ')
          .filter(Boolean)
          .map((parent) => ({ sha: parent })),
        author: person(rest),
        committer: person(rest.slice(3)),
        message: rest.slice(6).join('\n'),
        verification: { verified: false, reason: 'unsigned', signature: null, payload: null },
      })
    },

    async 'GET /git/trees/(\\w+)'(sha) {
      const entries = String(await once(['ls-tree', '-z', sha])).matchAll(/(\d+) (\w+) (\w+)\t([^\0]+)/g)
      const tree = Array.from(entries, ([, mode, type, oid, path]) => ({ path, mode, type, sha: oid }))
      return answer(200, { sha, tree, truncated: false })
    },

    async 'GET /git/blobs/(\\w+)'(sha) {
      const content = (await once(['cat-file', 'blob', sha])).toString('base64').replace(/.{1,60}/g, '$&\n')
      return answer(200, { sha, content, encoding: 'base64' })
    },

    async 'GET /compare/(\\w+\\.\\.\\.\\w+)'(range) {
      const [base, head] = range.split('...')
      const [ahead, behind] = [await isAncestor(base, head), await isAncestor(head, base)]
      return answer(200, { status: ahead ? (behind ? 'identical' : 'ahead') : behind ? 'behind' : 'diverged' })
    },

    async 'POST /git/trees'(_, { base_tree: base, tree }) {
      const env = { GIT_INDEX_FILE: join(await server.scratch(), 'index') }
      await git(['read-tree', base], '', env)
      let edits = ''
      for (const { path, mode, sha, content } of tree) {
        if ((sha === undefined) === (content === undefined)) return refusal(422, 'Give either tree.sha or tree.content')
        if (sha === null && !(await resolve(`${base}:${path}`))) return refusal(422, 'GitRPC::BadObjectState')
        const oid = content === undefined ? sha : await line(['hash-object', '-w', '--stdin'], content)
        edits += `${oid ? `${mode} ${oid}` : `0 ${'0'.repeat(40)}`}\t${path}\0`
      }
      await git(['update-index', '-z', '--index-info'], edits, env)
      return answer(201, { sha: await line(['write-tree'], '', env) })
    },

    async 'POST /git/commits'(_, { message, tree, parents, author = { name: 'Ada', email: 'ada@example.com' } }) {
      const { name, email } = author
      const env = {
        GIT_AUTHOR_NAME: name,
        GIT_AUTHOR_EMAIL: email,
        GIT_COMMITTER_NAME: name,
        GIT_COMMITTER_EMAIL: email,
      }
      return answer(201, {
        sha: await line(['commit-tree', tree, ...parents.flatMap((oid) => ['-p', oid])], message, env),
      })
    },

    async 'PATCH /git/refs/(.+)'(name, { sha, force }) {
      const old = await resolve(`refs/${name}`)
      if (!old) return refusal(422, 'Reference does not exist')
      if (!force && !(await isAncestor(old, sha))) return refusal(422, 'Update is not a fast forward')
      return git(['update-ref', `refs/${name}`, sha, old]).then(
        () => answer(200, { ref: `refs/${name}`, object: { type: 'commit', sha } }),
        () => refusal(422, 'Reference cannot be updated'),
      )
    },
  }

  async function serve(request) {
    const token = request.headers.get('authorization')?.replace(/^Bearer /, '')
    const path = /^\/repos\/ada\/notes(\/.*)?$/.exec(new URL(request.url).pathname)
    const writes = request.method !== 'GET'
    if (token && token !== TOKEN && token !== READ_TOKEN) return refusal(401, 'Bad credentials')
    if (!path || (!token && (isPrivate || writes))) return refusal(404, 'Not Found')
    if (writes && token !== TOKEN) return refusal(403, 'Resource not accessible by personal access token')
    for (const [pattern, route] of Object.entries(routes)) {
      const match = new RegExp(`^${pattern}$`).exec(`${request.method} ${decodeURIComponent(path[1] ?? '')}`)
      if (match) return route(match[1], writes && (await request.json()))
    }
    return refusal(404, 'Not Found')
  }

  const requests = []
  let interceptor
  const api = await listen(async (request) => {
    if (request.method === 'OPTIONS') return new Response(null, { status: 204, headers: CORS })
    requests.push(`${request.method} ${new URL(request.url).pathname}`)
    const response = await (interceptor ? interceptor(request, serve) : serve(request))
    const headers = { ...CORS, 'cache-control': 'private, max-age=60, s-maxage=60' }
    for (const [name, value] of Object.entries(headers)) response.headers.set(name, value)
    return response
  })

  return {
    apiUrl: api.url,
    remote: { url: `${server.url}/notes.git` },
    /** The bare repository. */
    dir,
    /** Each request so far, as `METHOD path`. Tests may empty it. */
    requests,
    /** `next(request)` gives the real answer. With no argument, it removes the interceptor. */
    intercept(next?) {
      interceptor = next
    },
    clone: () => server.clone('notes'),
    async close() {
      await api.close()
      await server.close()
    },
  }
}
