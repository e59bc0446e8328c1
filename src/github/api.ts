import { invalid, messageOf, OffshootError } from '../api/error.ts'
import { Serial } from '../primitives/serial.ts'
import type { GitHubOptions } from './types.ts'

const TIMEOUT_MS = 60_000
const API_VERSION = '2022-11-28'

/** By host, since GitHub counts a user's requests whichever handle makes them. */
const writers = new Map<string, { turns: Serial; endedAt: number }>()

/** One repository's part of the REST API. No error that it throws holds the token. */
export class Api {
  /** `OWNER/REPO`. */
  readonly name: string
  readonly #url: string
  readonly #token: string | undefined
  readonly #fetch: typeof fetch
  readonly #pause: number

  constructor(name: string, { token, apiUrl = 'https://api.github.com', fetch: given, pause = 1000 }: GitHubOptions) {
    if (!(typeof pause === 'number' && pause >= 0 && pause <= 60_000)) throw invalid('pause is from 0 to 60,000 ms.')
    this.#pause = pause
    this.name = name
    this.#token = String(token ?? '').trim() || undefined
    if (/[^\x21-\x7e]/.test(this.#token ?? '')) {
      throw invalid('The token holds a space or a character that no token has. Copy it again.')
    }
    const url = URL.canParse(apiUrl) ? new URL(apiUrl) : undefined
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
      throw invalid('apiUrl must be a plain URL, such as https://HOST/api/v3.')
    }
    if (this.#token && url.protocol === 'http:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname)) {
      throw invalid('A token is not sent over plain HTTP. Give an apiUrl with https.')
    }
    this.#url = `${url.origin}${url.pathname.replace(/\/+$/, '')}/repos/${name}`
    this.#fetch = given ?? ((...args) => fetch(...args))
  }

  get hasToken(): boolean {
    return this.#token !== undefined
  }

  /** An error that GitHub answered has its `status` in `details`. */
  request<T>(method: 'GET' | 'POST' | 'PATCH', path: string, body?: object): Promise<T> {
    if (method === 'GET' || this.#pause === 0) return this.#send(method, path, body)
    const { origin } = new URL(this.#url)
    const writer = writers.get(origin) ?? { turns: new Serial(), endedAt: -Infinity }
    writers.set(origin, writer)
    return writer.turns.run(async () => {
      const left = () => writer.endedAt + this.#pause - performance.now()
      while (left() > 0) await new Promise((resolve) => setTimeout(resolve, Math.ceil(left())))
      return this.#send<T>(method, path, body).finally(() => {
        writer.endedAt = performance.now()
      })
    })
  }

  async #send<T>(method: string, path: string, body: object | undefined): Promise<T> {
    const headers: Record<string, string> = { accept: 'application/vnd.github+json' }
    // GitHub's documentation does not list this header among those that a page may send.
    if (!globalThis.location) headers['x-github-api-version'] = API_VERSION
    if (this.#token) headers.authorization = `Bearer ${this.#token}`
    if (body) headers['content-type'] = 'application/json'
    const send = this.#fetch
    let response: Response
    let text: string
    try {
      // Browsers may keep an answer for a minute, and so show a branch's old head.
      const init = { method, headers, cache: 'no-store', signal: AbortSignal.timeout(TIMEOUT_MS) } as const
      response = await send(this.#url + path, { ...init, body: body && JSON.stringify(body) })
      text = await response.text()
    } catch (error) {
      throw new OffshootError('NETWORK', `GitHub could not be reached (${this.#safe(messageOf(error))}). Try again.`)
    }
    const answer = parse(text)
    if (!response.ok) throw this.#refusal(response, this.#safe(String(answer?.message ?? 'no reason given')), method)
    if (answer) return answer as T
    throw new OffshootError('NETWORK', "The answer is not from GitHub's API. Check apiUrl and the network.")
  }

  #refusal({ status, headers }: Response, reason: string, method: string): OffshootError {
    const details = { status }
    const spent = headers.get('x-ratelimit-remaining') === '0'
    const wait = Number(headers.get('retry-after'))
    if (status === 429 || (status === 403 && (spent || wait > 0 || /rate limit/i.test(reason)))) {
      const reset = spent && !wait ? Number(headers.get('x-ratelimit-reset')) * 1000 - Date.now() : wait * 1000
      const seconds = Math.ceil(Math.min(reset > 0 ? reset : 60_000, 86_400_000) / 1000)
      const when = seconds < 120 ? `${seconds} seconds` : `${Math.ceil(seconds / 60)} minutes`
      const advice = this.hasToken ? 'clone the repository' : 'give a token, which has a far higher limit'
      const message = `GitHub's rate limit is used up. Try again in ${when}, or ${advice}.`
      return new OffshootError('LIMIT', message, { status, retryAfter: seconds * 1000 })
    }
    if (status === 401) {
      return new OffshootError('AUTH', `GitHub does not accept the token (${reason}). It may have expired.`, details)
    }
    if (status === 403 || (status === 404 && method !== 'GET')) {
      const advice = `It needs ${method === 'GET' ? 'read' : 'write'} access to the contents of ${this.name}`
      return new OffshootError('AUTH', `GitHub refuses this token (${reason}). ${advice}.`, details)
    }
    if (status === 404) {
      const advice = this.hasToken ? 'this token has no access to it' : 'needs a token'
      return new OffshootError(
        'NOT_FOUND',
        `GitHub has no repository ${this.name}, or it is private and ${advice}.`,
        details,
      )
    }
    if (status >= 500) {
      return new OffshootError('NETWORK', `GitHub failed with ${status} (${reason}). Try again.`, details)
    }
    return new OffshootError('REJECTED', `GitHub refused the request: ${reason}`, details)
  }

  #safe(text: string): string {
    return (this.#token ? text.replaceAll(this.#token, '[token]') : text).slice(0, 300)
  }
}

function parse(text: string): { message?: unknown } | undefined {
  try {
    return JSON.parse(text) ?? undefined
  } catch {
    return undefined
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): error is OffshootError =>
  error instanceof OffshootError && statuses.includes(error.details.status as number)

/** A ref's name as part of a URL's path. */
export function refPath(ref: string): string {
  if (/[\s~^:?*[\\\p{Cc}]|\.\.|(^|\/)(\.|\/|$)/u.test(ref)) {
    throw invalid(`"${ref}" is not the name of a branch, a snapshot or a commit.`)
  }
  return ref.split('/').map(encodeURIComponent).join('/')
}
