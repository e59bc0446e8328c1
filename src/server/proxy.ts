import { invalid } from '../api/error.ts'
import { LIMITS } from '../primitives/limits.ts'
import { withCors } from './cors.ts'
import { NOT_GIT, parseGitRequest } from './git-request.ts'
import { type Handler, refuse } from './handler.ts'
import { parseOrigin } from './origin.ts'
import { type RelayRules, relay } from './relay.ts'

export interface ProxyOptions {
  /** The git hosts that may be reached, as origins: `https://github.com`. */
  allow: readonly string[]
  /** The pages that may use the proxy; `*` is any. The default is pages on this machine. */
  origins?: readonly string[]
  /** The most that a request or an answer may hold. The default is 1 GB. */
  maxBytes?: number
  /** The longest that a request and its answer may take. The default is 10 minutes. */
  timeoutMs?: number
  /** The path at which the proxy is mounted, such as `/git-proxy`. */
  basePath?: string
  fetch?: typeof fetch
}

/** A CORS proxy for git's smart HTTP, which takes requests for `<proxy>/<host>/<path>`. It needs only Web APIs. */
export function createProxy(options: ProxyOptions): Handler {
  const { origins, maxBytes = LIMITS.packBytes, timeoutMs = 600_000 } = options
  if (!Array.isArray(options.allow) || options.allow.length === 0) {
    throw invalid('A proxy needs "allow": the git hosts it may reach, such as https://github.com.')
  }
  if (!(maxBytes > 0 && timeoutMs > 0 && timeoutMs < 2 ** 31)) {
    throw invalid('"maxBytes" and "timeoutMs" must be positive, and "timeoutMs" under 24 days.')
  }
  // Of a host that is allowed under both schemes, https is found first.
  const allowed = options.allow
    .map((origin) => parseOrigin(origin, 'allow'))
    .sort((a, b) => b.protocol.length - a.protocol.length)
  const base = `/${options.basePath ?? ''}/`.replace(/\/+/g, '/')
  const rules: RelayRules = { allowed, maxBytes, timeoutMs, fetch: options.fetch ?? ((...args) => fetch(...args)) }

  return withCors({ origins, checkHost: !origins }, async (request) => {
    const { pathname, search } = new URL(request.url)
    const [, host, path] = (pathname.startsWith(base) && /^([^/]+)(\/.*)$/.exec(pathname.slice(base.length))) || []
    const git = path === undefined ? undefined : parseGitRequest(request, path + search)
    if (!git) return refuse(404, `${NOT_GIT} The form is <proxy>/<host>/<path>.`)
    const upstream = allowed.find((url) => url.host === host?.toLowerCase())
    if (!upstream) return refuse(403, `The proxy may not reach ${host}. Add it to the proxy's "allow" list.`)
    return relay(request, git, new URL(upstream.origin + path + search), rules)
  })
}
