import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose'
import { invalid } from '../api/error.ts'
import { toBytes } from '../primitives/bytes.ts'
import { MB } from '../primitives/limits.ts'
import { Lru } from '../primitives/lru.ts'
import { Refusal } from './handler.ts'
import { isLoopback } from './origin.ts'

/** Give `secret` or `jwksUrl`. */
export interface JwtOptions {
  /** For tokens signed with HS256, HS384 or HS512. */
  secret?: string | Uint8Array
  /** Where a sign-in service publishes its keys. */
  jwksUrl?: string | URL
  /** What the token's `iss` must be. */
  issuer?: string | string[]
  /** What the token's `aud` must include. */
  audience?: string | string[]
}

export const CHALLENGE = { 'www-authenticate': 'Basic realm="offshoot"' }

/** A device sends one token many times a minute, and its signature is checked once in this time. */
const TRUSTED_MS = 60_000

/** The faults of the key set, as against those of a token. */
const KEYS_FAILED = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code]

/** Makes a function that gives a token's claims, or refuses the request. */
export function jwtVerifier(options: JwtOptions): (token: string) => Promise<JWTPayload> {
  const { secret, issuer, audience } = options
  if (issuer?.length === 0 || audience?.length === 0) throw invalid('The "issuer" or "audience" of "jwt" is empty.')
  const key = keyOf(options)
  const algorithms = secret ? ['HS256', 'HS384', 'HS512'] : undefined
  const refused = (why: string) => new Refusal(401, `The token was refused: ${why}.`, CHALLENGE)

  const verified = new Lru<string, { claims: JWTPayload; until: number }>(16 * MB)

  return async (token) => {
    const known = verified.get(token)
    if (known && Date.now() < known.until) return structuredClone(known.claims)
    const { payload } = await jwtVerify(token, key, { issuer, audience, algorithms }).catch((error) => {
      if (secret || (error instanceof errors.JOSEError && !KEYS_FAILED.includes(error.code))) {
        throw refused(error instanceof errors.JWTExpired ? 'it has expired' : reasonOf(error))
      }
      throw new Refusal(503, "The server could not get the sign-in service's keys.", { 'retry-after': '5' })
    })
    // One service signs the tokens of many apps with the same keys.
    if (!secret && !audience && payload.aud !== undefined)
      throw refused('it has an audience, and the server names none')
    const until = Math.min(Date.now() + TRUSTED_MS, (payload.exp ?? Infinity) * 1000)
    verified.set(token, { claims: structuredClone(payload), until }, 3 * token.length)
    return payload
  }
}

const reasonOf = (error: unknown) =>
  error instanceof errors.JWTClaimValidationFailed
    ? `its "${error.claim}" is not accepted`
    : "it is not a JWT with this server's signature"

function keyOf({ secret, jwksUrl }: JwtOptions): JWTVerifyGetKey {
  if (secret?.length && !jwksUrl) {
    const bytes = typeof secret === 'string' ? toBytes(secret) : secret
    return () => bytes
  }
  if (secret || !jwksUrl) throw invalid('"jwt" needs either a "secret" that is not empty, or a "jwksUrl".')
  const url = URL.canParse(String(jwksUrl)) ? new URL(jwksUrl) : undefined
  if (url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url.hostname))) {
    return createRemoteJWKSet(url)
  }
  throw invalid('"jwksUrl" must be an https address.')
}

/** A token may write `<sub>` and all under `<sub>/`, and what its `repositories` claim grants. */
export function grants({ sub, repositories }: JWTPayload, repository: string, access: 'read' | 'write'): boolean {
  if (repository.split('/')[0] === sub) return true
  const [, granted] = Object.entries(repositories ?? {}).find(([name]) => name === repository) ?? []
  return granted === 'write' || granted === access
}
