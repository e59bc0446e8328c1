import { invalid } from '../api/error.ts'
import { node } from './builtins.ts'
import { Refusal } from './handler.ts'
import { CHALLENGE, grants, type JwtOptions, jwtVerifier } from './jwt.ts'

export interface AccessRequest {
  /** The Basic password or the Bearer token. */
  readonly token: string | undefined
  /** Decoded, and with no `.git`: `ada/notes`. */
  readonly repository: string
  /** Listening for changes is reading, and creating a repository is writing. */
  readonly access: 'read' | 'write'
  /** For its headers and cookies. Its body is git's. */
  readonly request: Request
  /** With the option `jwt`, the verified claims of the token. */
  readonly claims?: Readonly<Record<string, unknown>>
}

export interface AccessOptions {
  /** Opens every repository, as the Basic password or as a Bearer token. */
  token?: string
  /** Accepts JWTs. One may write `<sub>` and all under `<sub>/`, and what its `repositories` claim grants. */
  jwt?: JwtOptions
  /** Decides each request, and again while a stream is open. With `jwt`, it decides for valid tokens, in its place. */
  authorize?: (asked: AccessRequest) => boolean | Promise<boolean>
}

/** Someone who was let in. */
export interface Caller {
  /** Whose limits the request counts against. */
  readonly id: string
  /** The `sub` of a JWT. */
  readonly user?: string | undefined
  /** When the token ends, in milliseconds since 1970. */
  readonly expiresAt?: number | undefined
}

/** Refuses the request unless it may do this. It never looks at the disk, so a refusal tells nothing of what is there. */
export type CheckAccess = (request: Request, repository: string, access: 'read' | 'write') => Promise<Caller>

export function accessChecker({ token: master, jwt, authorize }: AccessOptions): CheckAccess {
  if (master === '') throw invalid('The token is empty. Give a secret, or leave the option out.')
  if (authorize !== undefined && typeof authorize !== 'function') throw invalid('"authorize" must be a function.')
  const verify = jwt === undefined ? undefined : jwtVerifier({ ...jwt })

  return async (request, repository, access) => {
    const token = tokenOf(request)
    // Where callers cannot be told apart, each repository has limits of its own.
    const anyone = { id: `repository ${repository}` }
    if (master && node.crypto.timingSafeEqual(digest(token ?? ''), digest(master))) return anyone
    if (!verify && !authorize) {
      if (master) throw new Refusal(401, 'This server needs its token.', CHALLENGE)
      return anyone
    }

    const signIn = () => new Refusal(401, 'This server needs a token. Sign in.', CHALLENGE)
    if (verify && token === undefined) throw signIn()
    const claims = await verify?.(token ?? '')
    const allowed = authorize
      ? await ask(authorize, { token, repository, access, request, ...(claims && { claims }) })
      : claims && grants(claims, repository, access)
    if (!allowed)
      throw token === undefined ? signIn() : new Refusal(403, `This token may not ${access} this repository.`)
    const user = typeof claims?.sub === 'string' ? claims.sub : undefined
    const id = user ? `user ${user}` : token ? `token ${digest(token).toString('base64')}` : anyone.id
    return { id, user, expiresAt: claims?.exp && claims.exp * 1000 }
  }
}

/** Only `true` lets a request in. What the app's function throws may hold secrets, so the caller is not told. */
async function ask(authorize: NonNullable<AccessOptions['authorize']>, asked: AccessRequest): Promise<boolean> {
  try {
    return (await authorize(asked)) === true
  } catch {
    throw new Refusal(500, 'The server could not check access: its "authorize" function failed.')
  }
}

function tokenOf({ headers }: Request): string | undefined {
  const [, scheme = '', value = ''] = /^(basic|bearer) +(.+)$/i.exec(headers.get('authorization') ?? '') ?? []
  const basic = Buffer.from(value, 'base64').toString()
  return (scheme.toLowerCase() === 'basic' ? basic.slice(basic.indexOf(':') + 1) : value) || undefined
}

const digest = (text: string) => node.crypto.createHash('sha256').update(text).digest()
