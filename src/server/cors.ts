import { EVENTS_HEADER } from '../primitives/ref-events.ts'
import { type Handler, refuse } from './handler.ts'
import { cannotBeRebound, isLoopback, parseOrigin } from './origin.ts'

export interface CorsPolicy {
  /** The pages that may call; `*` is any. With no list, only pages on this machine may. */
  readonly origins: readonly string[] | undefined
  /** Refuse host names other than those of `origins`, against DNS rebinding. */
  readonly checkHost: boolean
  /** Pages may send headers of their own, and those that `origins` names may send cookies. */
  readonly signIn?: boolean
}

const PREFLIGHT = {
  'access-control-allow-methods': 'GET, POST',
  'access-control-allow-headers': 'accept, authorization, content-encoding, content-type, git-protocol',
  'access-control-max-age': '7200',
}

const EXPOSED = `www-authenticate, retry-after, x-redirected-url, ${EVENTS_HEADER}`

const isLocalPage = (origin: string) => URL.canParse(origin) && isLoopback(new URL(origin).hostname)

/** Answers preflights, turns foreign pages away before `handler` runs, and lets the others read its answers. */
export function withCors({ origins, checkHost, signIn = false }: CorsPolicy, handler: Handler): Handler {
  const anyPage = origins?.includes('*') ?? false
  const listed = origins?.filter((origin) => origin !== '*').map((origin) => parseOrigin(origin, 'origins'))

  function admits({ headers }: Request): boolean {
    const origin = headers.get('origin')
    if (anyPage) return true
    // Programs send no origin, and neither does an image or a link on a foreign page.
    if (origin === null) return headers.get('sec-fetch-site') !== 'cross-site'
    if (listed) return listed.some((url) => url.origin === origin)
    return isLocalPage(origin)
  }

  /** `*` never covers cookies, or any site could act as the user. A server on this machine trusts pages on it. */
  const maySendCookies = (origin: string, hostname: string) =>
    listed?.some((url) => url.origin === origin) || (isLoopback(hostname) && isLocalPage(origin))

  return async (request) => {
    const { hostname } = new URL(request.url)
    if (checkHost && !cannotBeRebound(hostname) && !listed?.some((url) => url.hostname === hostname)) {
      return refuse(403, `This server does not answer to the name ${hostname}. List it in "origins".`)
    }
    if (!admits(request)) return refuse(403, 'Pages from this origin may not use this server. List it in "origins".')

    const response = request.method === 'OPTIONS' ? preflight(request, signIn) : await handler(request)
    const origin = request.headers.get('origin')
    if (origin !== null) {
      response.headers.set('access-control-allow-origin', origin)
      response.headers.set('access-control-expose-headers', EXPOSED)
      if (signIn && maySendCookies(origin, hostname)) response.headers.set('access-control-allow-credentials', 'true')
    }
    response.headers.set('vary', 'origin')
    // Middleware that compresses would hold a stream back.
    response.headers.set('cache-control', 'no-store, no-transform')
    response.headers.set('x-content-type-options', 'nosniff')
    return response
  }
}

function preflight(request: Request, anyHeader: boolean): Response {
  const headers = new Headers(PREFLIGHT)
  const asked = request.headers.get('access-control-request-headers')
  if (anyHeader && asked) headers.append('access-control-allow-headers', asked)
  if (request.headers.has('access-control-request-private-network')) {
    headers.set('access-control-allow-private-network', 'true')
  }
  return new Response(null, { status: 204, headers })
}
