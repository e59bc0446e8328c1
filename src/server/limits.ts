import { invalid } from '../api/error.ts'
import { MB } from '../primitives/limits.ts'
import { Lru } from '../primitives/lru.ts'
import { Refusal } from './handler.ts'

/** `Infinity` lifts a limit. A caller is a JWT's `sub`, or else a token, or else all who use one repository. */
export interface ServerLimits {
  /** The bytes of one push. */
  pushBytes?: number
  /** The bytes of one repository on disk. */
  repositoryBytes?: number
  /** Open streams, in all. */
  streams?: number
  /** Open streams of one caller. */
  streamsPerCaller?: number
  /** Requests of one caller. */
  requestsPerMinute?: number
}

export type Limits = Required<ServerLimits>

const FOR_USERS: Limits = {
  pushBytes: 128 * MB,
  repositoryBytes: 1024 * MB,
  streams: 10_000,
  streamsPerCaller: 100,
  requestsPerMinute: 6000,
}

/** Whoever holds the one token, or reaches a server that has none, is its owner. */
const FOR_OWNER: Limits = {
  ...FOR_USERS,
  pushBytes: Infinity,
  repositoryBytes: Infinity,
  streamsPerCaller: Infinity,
  requestsPerMinute: Infinity,
}

export function resolveLimits(given: ServerLimits | undefined, hasUsers: boolean): Limits {
  const limits = { ...(hasUsers ? FOR_USERS : FOR_OWNER) }
  for (const [name, value] of Object.entries(given ?? {})) {
    if (!Object.hasOwn(limits, name)) {
      throw invalid(`There is no limit "${name}". The limits are ${Object.keys(limits).join(', ')}.`)
    }
    if (value === undefined) continue
    const least = name.startsWith('streams') ? 0 : 1
    if (typeof value !== 'number' || !(value >= least))
      throw invalid(`The limit "${name}" must be a number, from ${least}.`)
    limits[name as keyof Limits] = value
  }
  return limits
}

/** Makes a function that counts a caller's request, or refuses it. A minute's worth may come at once. */
export function rateLimiter(perMinute: number): (caller: string) => void {
  const cost = 60_000 / perMinute
  /** Milliseconds of allowance that each caller had used up, at a time. */
  const debts = new Lru<string, { ms: number; at: number }>(100_000)
  return (caller) => {
    const at = performance.now()
    const last = debts.get(caller)
    const ms = (last ? Math.max(last.ms - (at - last.at), 0) : 0) + cost
    if (ms <= 60_000) return void debts.set(caller, { ms, at })
    const wait = { 'retry-after': String(Math.ceil((ms - 60_000) / 1000)) }
    throw new Refusal(429, `This server takes ${perMinute} requests a minute from one caller.`, wait)
  }
}

/** Passes a request's body on, and refuses the request as soon as it is known to hold more than `maxBytes`. */
export async function* limitedBody(request: Request, maxBytes: number, what: string): AsyncGenerator<Uint8Array> {
  const tooLarge = () => new Refusal(413, `This server takes at most ${maxBytes} bytes in one ${what}.`)
  if (Number(request.headers.get('content-length')) > maxBytes) throw tooLarge()
  const isGzipped = /^(x-)?gzip$/.test(request.headers.get('content-encoding') ?? '')
  const body = isGzipped ? request.body?.pipeThrough(new DecompressionStream('gzip')) : request.body
  let bytes = 0
  try {
    for await (const chunk of body ?? []) {
      bytes += chunk.length
      if (bytes > maxBytes) break
      yield chunk
    }
  } catch {
    throw new Refusal(400, 'The request broke off, or is not valid gzip.')
  }
  if (bytes > maxBytes) throw tooLarge()
}
