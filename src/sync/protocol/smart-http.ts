import { hasCode, OffshootError } from '../../api/error.ts'
import { EVENTS_HEADER, EVENTS_PATH, EVENTS_TYPE, HEARTBEAT_MS } from '../../primitives/ref-events.ts'
import { USER_AGENT } from '../../primitives/user-agent.ts'
import type { SignIn } from '../remote-url.ts'
import { unlessAborted } from '../waiting.ts'
import { Authorizer } from './authorizer.ts'
import { type Address, httpError, notGit } from './http-errors.ts'
import { Exchange, type Patience } from './http-exchange.ts'
import { PktReader } from './pkt-line.ts'

export type Service = 'git-upload-pack' | 'git-receive-pack'

export interface Endpoint extends Address {
  readonly signIn: SignIn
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

export interface Answered {
  /** The repository's URL after any redirects. */
  readonly base: string
  /** The server has a stream of events. */
  readonly announces: boolean
}

interface HttpCall {
  readonly base: string
  readonly path: string
  /** The content type of a good answer. */
  readonly type: string
  readonly headers: Record<string, string>
  readonly body?: Uint8Array | undefined
}

interface Reached {
  readonly exchange: Exchange
  readonly response: Response
  readonly base: string
}

const MAX_REDIRECTS = 5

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
  readonly redact: (text: string) => string
  readonly #endpoint: Endpoint
  readonly #patience: Patience
  readonly #authorizer: Authorizer

  constructor(endpoint: Endpoint, patience: Patience) {
    this.url = endpoint.url
    this.#endpoint = endpoint
    this.#patience = patience
    this.#authorizer = new Authorizer(endpoint.signIn, endpoint.url)
    this.quote = this.#authorizer.quote
    this.redact = this.#authorizer.redact
  }

  request<T>(call: GitCall, read: (reader: PktReader, answer: Answered) => Promise<T>): Promise<T> {
    const { base, service, v2, body } = call
    const type = `application/x-${service}-${body ? 'result' : 'advertisement'}`
    const headers = {
      ...(v2 && { 'git-protocol': 'version=2' }),
      ...(body && { 'content-type': `application/x-${service}-request`, accept: type }),
    }
    const path = body ? `/${service}` : `/info/refs?service=${service}`
    return this.#run({ base, path, type, headers, body }, this.#patience, (chunks, answer) =>
      read(new PktReader(chunks, this.quote), answer),
    )
  }

  /** Reads the repository's stream of events. It fails once two heartbeats have been missed. */
  events(base: string, read: (chunks: AsyncIterable<Uint8Array>) => Promise<void>): Promise<void> {
    const call = { base, path: EVENTS_PATH, type: EVENTS_TYPE, headers: { accept: EVENTS_TYPE } }
    return this.#run(call, { ...this.#patience, timeout: HEARTBEAT_MS * 2.5 }, read)
  }

  async #run<T>(
    call: HttpCall,
    patience: Patience,
    read: (chunks: AsyncIterable<Uint8Array>, answer: Answered) => Promise<T>,
  ): Promise<T> {
    for (let mayAskAgain = true; ; mayAskAgain = false) {
      let exchange: Exchange | undefined
      try {
        const reached = await this.#follow(call, patience)
        const { response, base } = reached
        exchange = reached.exchange
        await this.#accept(reached, call)
        // A proxy passes only git's own requests.
        const announces = !this.#endpoint.corsProxy && response.headers.get(EVENTS_HEADER) === '1'
        const result = await read(exchange.chunks(), { base, announces })
        await exchange.finish()
        return result
      } catch (error) {
        exchange?.abort()
        const askable = hasCode(error, 'AUTH', 'NOT_FOUND') && this.#authorizer.forget()
        if (!(askable && mayAskAgain && error.details.status === 401)) throw error
      }
    }
  }

  /**
   * `fetch` drops `Authorization` when a redirect leaves the origin, but keeps the app's own headers, and behind a proxy
   * every host has one origin. So where that would leak, redirects are followed here, one at a time.
   */
  async #follow(call: HttpCall, patience: Patience): Promise<Reached> {
    const { corsProxy, signIn } = this.#endpoint
    for (let base = call.base, hops = 0; ; hops++) {
      const secrets = await unlessAborted(this.#authorizer.headers(base), patience.signal)
      const mayLeak = Object.keys(corsProxy ? secrets : (signIn.headers ?? {})).length > 0
      const sent = await this.#send({ ...call, base }, patience, secrets, call.body || mayLeak ? 'manual' : 'follow')
      if (!isRedirect(sent.response)) return sent
      sent.exchange.abort()
      if (call.body || hops === MAX_REDIRECTS) throw new MovedError(this.url)
      const location = sent.response.headers.get('location')
      let next = location && this.#baseOf(new URL(location, this.#target(base + call.path)).href, base, call.path)
      if (!location) {
        // A browser hides where a redirect leads, so a request with no secrets finds out.
        const scout = await this.#send({ ...call, base }, patience, {}, 'follow')
        scout.exchange.abort()
        next = scout.base
      }
      if (!next || next === base) throw new MovedError(this.url)
      base = next
    }
  }

  async #send(
    { base, path, headers: own, body }: HttpCall,
    patience: Patience,
    secrets: Record<string, string>,
    redirect: RequestRedirect,
  ): Promise<Reached> {
    const { fetch, signIn, corsProxy } = this.#endpoint
    // A page cannot choose its agent.
    const headers = { ...('location' in globalThis ? {} : { 'user-agent': USER_AGENT }), ...secrets, ...own }
    // A POST is never cached, and `no-store` on it could cost a fresh preflight each time.
    const init: RequestInit = body ? { method: 'POST', body: body as Uint8Array<ArrayBuffer> } : { cache: 'no-store' }
    // Omitting cookies also keeps the browser from showing its own password dialog.
    const credentials = (this.#authorizer.covers(base) && signIn.credentials) || 'omit'
    const exchange = new Exchange(this.#endpoint, patience)
    const response = await exchange.send(
      fetch,
      this.#target(base + path),
      { ...init, headers, credentials, redirect },
      body?.length ?? 0,
    )
    const final = (corsProxy && response.headers.get('x-redirected-url')) || (response.redirected && response.url)
    try {
      return { exchange, response, base: (final && this.#baseOf(final, base, path)) || base }
    } catch (error) {
      exchange.abort()
      throw error
    }
  }

  #target(url: string): string {
    const { corsProxy } = this.#endpoint
    return corsProxy ? `${corsProxy.replace(/\/+$/, '')}/${url.replace(/^https?:\/\//, '')}` : url
  }

  /** The repository that a request for `path` was redirected to. A proxy may give it as an address of its own. */
  #baseOf(final: string, base: string, path: string): string | undefined {
    const { corsProxy } = this.#endpoint
    const prefixes = corsProxy ? [this.#target(''), `${new URL(corsProxy).origin}/`] : []
    const prefix = prefixes.find(
      (start) => final.startsWith(start) && /^[^/]*[.:]|^localhost\//.test(final.slice(start.length)),
    )
    const url = prefix ? `${new URL(base).protocol}//${final.slice(prefix.length)}` : final
    const moved = url.endsWith(path) ? url.slice(0, -path.length) : ''
    if (!/^https?:\/\/[\w.:[\]-]+(\/[^?#]*)?$/.test(moved)) return undefined
    if (base.startsWith('https:') && !moved.startsWith('https:')) {
      throw new OffshootError('NETWORK', `${base} redirects to ${moved}, which is not encrypted, so it was not used.`)
    }
    return moved
  }

  async #accept({ exchange, response, base }: Reached, call: HttpCall): Promise<void> {
    const { status } = response
    const type = response.headers.get('content-type')?.split(';')[0]?.trim() ?? ''
    if (status === 421) throw new MovedError(this.url)
    if (status === 401 && !this.#authorizer.covers(base)) {
      const message = `${this.url} redirects to ${base}, which needs credentials. They are not sent to another host: if you trust it, make it the remote's URL.`
      throw new OffshootError('AUTH', message, { url: this.url, redirect: base })
    }
    if (!response.ok) {
      const text = type === 'text/plain' ? this.redact(await exchange.text()) : ''
      throw httpError(this.#endpoint, response, { text, reason: this.quote(text) }, this.#endpoint.now())
    }
    if (type !== call.type) throw notGit(this.#endpoint, type)
  }
}

const isRedirect = ({ type, status }: Response) => type === 'opaqueredirect' || (status >= 300 && status < 400)
