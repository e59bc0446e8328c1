import { type Handler, refuse } from './handler.ts'
import { cannotBeRebound, isLoopback, parseOrigin } from './origin.ts'

export interface CorsPolicy {
  /** The pages that may call; `*` is any. With no list, only pages on this machine may. */
  readonly origins: readonly string[] | undefined
  /** Refuse host names other than those of `origins`, against DNS rebinding. */
  readonly checkHost: boolean
}

const PREFLIGHT = {
  'access-control-allow-methods': 'GET, POST',
  'access-control-allow-headers': 'accept, authorization, content-encoding, content-type, git-protocol',
  'access-control-max-age': '7200',
}

/** Answers preflights, turns foreign pages away before `handler` runs, and lets the others read its answers. */
export function withCors({ origins, checkHost }: CorsPolicy, handler: Handler): Handler {
  const anyPage = origins?.includes('*') ?? false
  const listed = origins?.filter((origin) => origin !== '*').map((origin) => parseOrigin(origin, 'origins'))

  function admits({ headers }: Request): boolean {
    const origin = headers.get('origin')
    if (anyPage) return true
    // Programs send no origin, and neither does an image or a link on a foreign page.
    if (origin === null) return headers.get('sec-fetch-site') !== 'cross-site'
    if (listed) return listed.some((url) => url.origin === origin)
    return URL.canParse(origin) && isLoopback(new URL(origin).hostname)
  }

  return async (request) => {
    const { hostname } = new URL(request.url)
    if (checkHost && !cannotBeRebound(hostname) && !listed?.some((url) => url.hostname === hostname)) {
      return refuse(403, `This server does not answer to the name ${hostname}. List it in "origins".`)
    }
    if (!admits(request)) return refuse(403, 'Pages from this origin may not use this server. List it in "origins".')

    const response = request.method === 'OPTIONS' ? preflight(request) : await handler(request)
    const origin = request.headers.get('origin')
    if (origin !== null) {
      response.headers.set('access-control-allow-origin', origin)
      response.headers.set('access-control-expose-headers', 'www-authenticate, retry-after, x-redirected-url')
    }
    response.headers.set('vary', 'origin')
    response.headers.set('cache-control', 'no-store')
    response.headers.set('x-content-type-options', 'nosniff')
    return response
  }
}

function preflight(request: Request): Response {
  const headers = new Headers(PREFLIGHT)
  if (request.headers.has('access-control-request-private-network')) {
    headers.set('access-control-allow-private-network', 'true')
  }
  return new Response(null, { status: 204, headers })
}
