import { invalid, messageOf } from '../api/error.ts'
import { node } from './builtins.ts'
import { withCors } from './cors.ts'
import { type GitRequest, NOT_GIT, parseGitRequest } from './git-request.ts'
import { type Handler, refuse } from './handler.ts'
import { runHttpBackend } from './http-backend.ts'
import { createRepository, locateRepository } from './repositories.ts'

export interface GitServerOptions {
  /** The folder of bare repositories. It is made if it is missing. */
  dir: string
  /** If set, every request must give it as the Basic password or as a Bearer token. */
  token?: string
  /** The pages that may call; `*` is any. The default is any with a token, and pages on this machine without. */
  origins?: readonly string[]
}

/** Serves the bare repositories in a folder through `git http-backend`, with CORS. A first push creates one. */
export function createGitServer({ dir, token, origins }: GitServerOptions): Handler {
  if (!dir) throw invalid('A git server needs "dir", the folder of its repositories.')
  if (token === '') throw invalid('The token is empty. Give a secret, or leave the option out.')

  return withCors({ origins: origins ?? (token ? ['*'] : undefined), checkHost: !token }, async (request) => {
    if (token && !carriesToken(request, token)) {
      return refuse(401, 'This server needs its token.', { 'www-authenticate': 'Basic realm="offshoot"' })
    }
    const { pathname, search } = new URL(request.url)
    const git = parseGitRequest(request, pathname + search)
    if (!git) return refuse(404, NOT_GIT)
    try {
      const repository = await locateRepository(dir, git.repository)
      if (!repository) return refuse(404, 'No repository can be at this path.')
      if (!repository.exists) {
        if (git.service === 'git-upload-pack') return emptyRepository(git)
        await createRepository(repository.path)
      }
      return await runHttpBackend(request, git, repository.path)
    } catch (error) {
      // The code says enough, and a system error's message would show the server's paths.
      const { code, syscall } = error as NodeJS.ErrnoException
      if (syscall?.startsWith('spawn')) return refuse(500, `The server could not run git (${code}). Is it installed?`)
      return refuse(500, `The server could not open the repository (${code ?? messageOf(error)}).`)
    }
  })
}

function carriesToken(request: Request, token: string): boolean {
  const [, scheme = '', value = ''] = /^(basic|bearer) +(.+)$/i.exec(request.headers.get('authorization') ?? '') ?? []
  const basic = Buffer.from(value, 'base64').toString()
  const given = scheme.toLowerCase() === 'basic' ? basic.slice(basic.indexOf(':') + 1) : value
  const digest = (text: string) => node.crypto.createHash('sha256').update(text).digest()
  return node.crypto.timingSafeEqual(digest(given), digest(token))
}

/** Lists no refs, in a form that clients of either protocol read. Reading never creates anything. */
function emptyRepository({ advertise, answerType }: GitRequest): Response {
  const body = advertise ? '001e# service=git-upload-pack\n00000000' : '0000'
  return new Response(body, { headers: { 'content-type': answerType } })
}
