import { base64 } from '@scure/base'
import { messageOf, OffshootError } from '../../api/error.ts'
import type { Auth, Credentials } from '../../api/sync.ts'
import { toBytes } from '../../primitives/bytes.ts'
import type { SignIn } from '../remote-url.ts'

const LONGEST_QUOTE = 2000
const SHORTEST_SECRET = 8

/** What each callback answered last, until a server refuses it. */
const answers = new WeakMap<object, Credentials>()

/** Holds the credentials of one remote, and gives them to that remote's origin alone. */
export class Authorizer {
  readonly #auth: Auth | undefined
  readonly #username: string
  readonly #headers: Record<string, string>
  readonly #home: URL
  readonly #secrets = new Set<string>()

  constructor({ auth, username, headers = {} }: SignIn, url: string) {
    this.#auth = auth
    this.#home = new URL(url)
    this.#username = username ?? tokenUser(this.#home.hostname)
    this.#headers = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]))
    for (const value of Object.values(headers)) {
      // With and without a scheme, such as `Bearer`.
      for (const text of [value, value.replace(/^\S+ /, '')])
        if (text.length >= SHORTEST_SECRET) this.#secrets.add(text)
    }
  }

  covers(url: string): boolean {
    return new URL(url).origin === this.#home.origin
  }

  /** The app's own headers and `Authorization`, for a request to `url`. */
  async headers(url: string): Promise<Record<string, string>> {
    if (!this.covers(url)) return {}
    if (!this.#auth) return this.#headers
    const given = typeof this.#auth === 'function' ? await ask(this.#auth) : this.#auth
    const {
      token,
      username = this.#username,
      password = token,
    }: { token?: string; username?: string; password?: string } = given ?? {}
    if (typeof username !== 'string' || typeof password !== 'string') {
      this.forget()
      throw new OffshootError('AUTH', '"auth" must give { token } or { username, password }, as strings.')
    }
    const encoded = base64.encode(toBytes(`${username}:${password}`))
    this.#secrets.add(encoded).add(password || encoded)
    return { ...this.#headers, authorization: `Basic ${encoded}` }
  }

  /** Drops a callback's answer. True if there is a callback to ask again. */
  forget(): boolean {
    if (typeof this.#auth !== 'function') return false
    answers.delete(this.#auth)
    return true
  }

  /** A server's words, without control characters or the credentials that it may echo. */
  readonly redact = (text: string): string => {
    let safe = text
    for (const secret of this.#secrets) safe = safe.replaceAll(secret, '***')
    return safe
      .replace(/\r\n?/g, '\n')
      .replace(/[^\P{Cc}\n]/gu, ' ')
      .trim()
  }

  /** The same, fit for a message: on one line, and not endless. */
  readonly quote = (text: string): string => this.redact(text).replace(/\s+/g, ' ').slice(0, LONGEST_QUOTE)
}

/** The user name that a host wants with a token. */
function tokenUser(hostname: string): string {
  if (hostname.includes('gitlab')) return 'oauth2'
  return hostname.includes('bitbucket') ? 'x-token-auth' : 'x-access-token'
}

async function ask(callback: Exclude<Auth, Credentials>): Promise<Credentials> {
  try {
    const answer = answers.get(callback) ?? (await callback())
    answers.set(callback, answer)
    return answer
  } catch (error) {
    throw new OffshootError('AUTH', `The "auth" callback failed: ${messageOf(error)}`)
  }
}
