import { hasCode } from '../../api/error.ts'
import type { RefEvent } from '../../primitives/ref-events.ts'
import { type Advertisement, type Listing, readAdvertisement, readRefList } from './advertisement.ts'
import { readEvents } from './events.ts'
import { DELIMITER, encodeLines, FLUSH, type PktReader } from './pkt-line.ts'
import { type GitCall, MovedError, type Service, type SmartHttp } from './smart-http.ts'

/** One of a server's two services, as discovered. */
export interface Route {
  readonly base: string
  readonly v2: boolean
  readonly capabilities: ReadonlySet<string>
}

/** What earlier calls learnt about a remote, which spares later ones a round trip each. */
export interface Routes {
  'git-upload-pack'?: Route | undefined
  'git-receive-pack'?: Route | undefined
  /** The server's CORS rules do not allow the `Git-Protocol` header. */
  refusesV2?: boolean
  /** The repository's URL, if its last answer came from a server that announces changes. */
  announcesAt?: string | undefined
}

/** Where the parts of a large push wait on the remote, until a branch can take them. */
export const PARTS = 'refs/offshoot/parts/'

const PREFIXES = ['HEAD', 'refs/heads/', 'refs/tags/', 'refs/gittuf/', PARTS]

/** A remote repository: where it really is, which protocol it speaks, and its refs. */
export class Link {
  readonly http: SmartHttp
  readonly #routes: Routes

  constructor(http: SmartHttp, routes: Routes) {
    this.http = http
    this.#routes = routes
  }

  get announces(): boolean {
    return this.#routes.announcesAt !== undefined
  }

  /** Calls `onEvent` for each announcement, until the stream ends. */
  listen(onEvent: (event: RefEvent) => void): Promise<void> {
    return this.http.events(this.#routes.announcesAt ?? this.http.url, (chunks) => readEvents(chunks, onEvent))
  }

  /** The remote's refs as they are now. */
  async list(): Promise<Listing> {
    if (this.#routes['git-upload-pack']?.v2) {
      try {
        return await this.#lsRefs()
      } catch (error) {
        if (!(error instanceof MovedError)) throw error
      }
    }
    return (await this.#discover('git-upload-pack')).listing ?? this.#lsRefs()
  }

  async route(service: Service): Promise<Route> {
    return this.#routes[service] ?? this.#discover(service)
  }

  async call<T>(service: Service, body: Uint8Array, read: (reader: PktReader) => Promise<T>): Promise<T> {
    const { base, v2 } = await this.route(service)
    try {
      return await this.#request({ base, service, v2, body }, read)
    } catch (error) {
      // The server may have moved or been replaced, so the next call assumes nothing.
      this.#routes['git-upload-pack'] = this.#routes['git-receive-pack'] = undefined
      throw error
    }
  }

  #request<T>(call: GitCall, read: (reader: PktReader, base: string) => Promise<T>): Promise<T> {
    return this.http.request(call, (reader, { base, announces }) => {
      this.#routes.announcesAt = announces ? base : undefined
      return read(reader, base)
    })
  }

  async #lsRefs(): Promise<Listing> {
    const { capabilities } = await this.route('git-upload-pack')
    const unborn = capabilities.has('ls-refs=unborn') ? ['unborn'] : []
    const prefixes = PREFIXES.map((prefix) => `ref-prefix ${prefix}`)
    const body = encodeLines(['command=ls-refs', DELIMITER, 'symrefs', ...unborn, ...prefixes, FLUSH])
    return this.call('git-upload-pack', body, readRefList)
  }

  async #discover(service: Service): Promise<Route & Advertisement> {
    const { url } = this.http
    const base = (service === 'git-receive-pack' && this.#routes['git-upload-pack']?.base) || url
    const found = await this.#advertisement(base, service).catch((error) => {
      if (!hasCode(error, 'NOT_FOUND') || base.endsWith('.git') || new URL(base).pathname === '/') throw error
      return this.#advertisement(`${base}.git`, service)
    })
    this.#routes[service] = { base: found.base, v2: found.v2, capabilities: found.capabilities }
    return found
  }

  async #advertisement(base: string, service: Service): Promise<Route & Advertisement> {
    const ask = (v2: boolean) =>
      this.#request({ base, service, v2 }, async (reader, base) => {
        const advertisement = await readAdvertisement(reader)
        return { ...advertisement, base, v2: !advertisement.listing }
      })
    if (service === 'git-receive-pack' || this.#routes.refusesV2) return ask(false)
    try {
      return await ask(true)
    } catch (error) {
      // A refused preflight looks the same as a dead network.
      if (!hasCode(error, 'NETWORK') || !error.details.unreachable) throw error
      const found = await ask(false)
      this.#routes.refusesV2 = true
      return found
    }
  }
}
