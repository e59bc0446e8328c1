import { hasCode, OffshootError } from '../../api/error.ts'
import type { Auth } from '../../api/sync.ts'
import { toText } from '../../primitives/bytes.ts'
import { unlessAborted } from '../waiting.ts'
import { Authorizer } from './authorizer.ts'
import { Exchange, type Patience } from './exchange.ts'
import { type Address, httpError, notGit } from './http-errors.ts'
import { PktReader } from './pkt-line.ts'

export type Service = 'git-upload-pack' | 'git-receive-pack'

export interface Endpoint extends Address {
  readonly auth: Auth | undefined
  readonly fetch: typeof fetch
  now(): number
}

export interface GitCall {
  /** The repository's URL. */
  readonly base: string
  readonly service: Service
  readonly v2: boolean
  /** With no body, the call asks for the service's advertisement. */
  readonly body?: Uint8Array
}

/** A POST met a redirect, so the repository's address has to be found again. */
export class MovedError extends OffshootError {
  constructor(url: string) {
    super('NETWORK', `${url} redirects elsewhere. Try again, or set the remote to its new address.`, { url })
  }
}

/** Makes git's HTTP requests to one remote, with credentials, and turns every failure into an `OffshootError`. */
export class SmartHttp {
  readonly url: string
  readonly quote: (text: string) => string
  readonly #endpoint: Endpoint
  readonly #patience: Patience
  readonly #authorizer: Authorizer

  constructor(endpoint: Endpoint, patience: Patience) {
    this.url = endpoint.url
    this.#endpoint = endpoint
    this.#patience = patience
    this.#authorizer = new Authorizer(endpoint.auth, endpoint.url)
    this.quote = this.#authorizer.quote
  }

  /** `read` gets the answer, and the repository's URL after any redirects. */
  async request<T>(call: GitCall, read: (reader: PktReader, base: string) => Promise<T>): Promise<T> {
    for (let mayAskAgain = true; ; mayAskAgain = false) {
      const exchange = new Exchange(this.#endpoint, this.#patience)
      try {
        const response = await this.#send(exchange, call)
        const base = this.#baseAfter(response, call)
        await this.#accept(exchange, response, call, base)
        const result = await read(new PktReader(exchange.chunks(), this.quote), base)
        await exchange.finish()
        return result
      } catch (error) {
        exchange.abort()
        const askable = hasCode(error, 'AUTH', 'NOT_FOUND') && this.#authorizer.forget()
        if (!(askable && mayAskAgain && error.details.status === 401)) throw error
      }
    }
  }

  async #send(exchange: Exchange, { base, service, v2, body }: GitCall): Promise<Response> {
    const { corsProxy, fetch } = this.#endpoint
    const url = `${base}/${body ? service : `info/refs?service=${service}`}`
    const authorization = await unlessAborted(this.#authorizer.header(base), this.#patience.signal)
    const headers = {
      ...(authorization && { authorization }),
      ...(v2 && { 'git-protocol': 'version=2' }),
      ...(body && { 'content-type': `application/x-${service}-request`, accept: `application/x-${service}-result` }),
    }
    // A POST is never cached, and `no-store` on it could cost a fresh preflight each time.
    const init: RequestInit = body
      ? { method: 'POST', body: body as Uint8Array<ArrayBuffer>, redirect: 'manual' }
      : { cache: 'no-store' }
    const target = corsProxy ? `${corsProxy.replace(/\/+$/, '')}/${url.replace(/^https?:\/\//, '')}` : url
    // Omitting cookies also keeps the browser from showing its own password dialog.
    return exchange.send(fetch, target, { ...init, headers, credentials: 'omit' }, body?.length ?? 0)
  }

  #baseAfter(response: Response, { base, service }: GitCall): string {
    const { corsProxy } = this.#endpoint
    const final = corsProxy ? response.headers.get('x-redirected-url') : response.redirected && response.url
    const moved =
      final && new RegExp(`^(https?://[\\w.:[\\]-]+(?:/[^?#]*)?)/info/refs\\?service=${service}$`).exec(final)?.[1]
    if (!moved) return base
    if (base.startsWith('https:') && !moved.startsWith('https:')) {
      throw new OffshootError('NETWORK', `${base} redirects to ${moved}, which is not encrypted, so it was not used.`)
    }
    return moved
  }

  async #accept(exchange: Exchange, response: Response, { service, body }: GitCall, base: string): Promise<void> {
    const { status } = response
    const type = response.headers.get('content-type')?.split(';')[0]?.trim() ?? ''
    if (response.type === 'opaqueredirect' || status === 421 || (status >= 300 && status < 400)) {
      throw new MovedError(this.url)
    }
    if (status === 401 && !this.#authorizer.covers(base)) {
      const message = `${this.url} redirects to ${base}, which needs credentials. They are not sent to another host: if you trust it, make it the remote's URL.`
      throw new OffshootError('AUTH', message, { url: this.url, redirect: base })
    }
    if (!response.ok) {
      const first =
        type === 'text/plain'
          ? await exchange
              .chunks()
              .next()
              .catch(() => undefined)
          : undefined
      const reason = first?.value ? this.quote(toText(first.value)) : ''
      throw httpError(this.#endpoint, response, reason, this.#endpoint.now())
    }
    if (type !== `application/x-${service}-${body ? 'result' : 'advertisement'}`) throw notGit(this.#endpoint, type)
  }
}
