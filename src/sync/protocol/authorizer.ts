import { base64 } from '@scure/base'
import { messageOf, OffshootError } from '../../api/error.ts'
import type { Auth, Credentials } from '../../api/sync.ts'
import { toBytes } from '../../primitives/bytes.ts'

/** What each callback answered last, until a server refuses it. */
const answers = new WeakMap<object, Credentials>()

/** Holds the credentials of one remote, and gives them to that remote's origin alone. */
export class Authorizer {
  readonly #auth: Auth | undefined
  readonly #home: URL
  readonly #secrets = new Set<string>()

  constructor(auth: Auth | undefined, url: string) {
    this.#auth = auth
    this.#home = new URL(url)
  }

  covers(url: string): boolean {
    return new URL(url).origin === this.#home.origin
  }

  /** The `Authorization` header for a request to `url`. */
  async header(url: string): Promise<string | undefined> {
    if (!this.#auth || !this.covers(url)) return undefined
    const given = typeof this.#auth === 'function' ? await ask(this.#auth) : this.#auth
    const {
      token,
      username = this.#home.hostname.includes('gitlab') ? 'oauth2' : 'x-access-token',
      password = token,
    }: { token?: string; username?: string; password?: string } = given ?? {}
    if (typeof username !== 'string' || typeof password !== 'string') {
      this.forget()
      throw new OffshootError('AUTH', '"auth" must give { token } or { username, password }, as strings.')
    }
    const encoded = base64.encode(toBytes(`${username}:${password}`))
    this.#secrets.add(encoded).add(password || encoded)
    return `Basic ${encoded}`
  }

  /** Drops a callback's answer. True if there is a callback to ask again. */
  forget(): boolean {
    if (typeof this.#auth !== 'function') return false
    answers.delete(this.#auth)
    return true
  }

  /** Makes a server's words fit for a message: short, on one line, and without the credentials that it may echo. */
  readonly quote = (text: string): string => {
    let safe = text
    for (const secret of this.#secrets) safe = safe.replaceAll(secret, '***')
    return safe
      .replace(/[\p{Cc}\s]+/gu, ' ')
      .trim()
      .slice(0, 500)
  }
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
