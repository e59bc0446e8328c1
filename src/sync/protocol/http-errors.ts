import { type ErrorCode, OffshootError } from '../../api/error.ts'

export interface Address {
  readonly url: string
  readonly corsProxy?: string | undefined
}

const describe = ({ url, corsProxy }: Address) => (corsProxy ? `${url} (through the proxy ${corsProxy})` : url)

/** A browser does not tell a missing CORS header from a dead network, so the message names both. */
export function unreachable(address: Address): OffshootError {
  const advice = address.corsProxy
    ? "Check the connection, and that the proxy is running and allows this page's origin."
    : 'Check the connection. If the server sends no CORS headers, as GitHub and GitLab do not, set "corsProxy" to a proxy.'
  return new OffshootError('NETWORK', `Could not reach ${describe(address)}. ${advice}`, {
    url: address.url,
    unreachable: true,
  })
}

export function stalled(address: Address, timeout: number): OffshootError {
  const message = `${describe(address)} stalled: it sent nothing for ${timeout / 1000} s. Try again, or raise "timeout".`
  return new OffshootError('NETWORK', message, { url: address.url, timeout })
}

export function notGit(address: Address, type: string): OffshootError {
  const what = type === 'text/html' ? 'a web page, perhaps a login page or a captive portal' : 'other content'
  const message = `${describe(address)} did not answer as a git server, but with ${what}. Check the URL and the network.`
  return new OffshootError('NETWORK', message, { url: address.url })
}

const CAUSES: Record<number, [ErrorCode, string]> = {
  401: ['AUTH', 'needs credentials, or refused those given. Check "auth"'],
  403: ['AUTH', 'forbids this. Check that the credentials may read and write the repository'],
  404: ['NOT_FOUND', 'has no such repository. Check the URL; a private repository also needs "auth"'],
  413: ['LIMIT', "refused the request as too large. Raise the server's or the proxy's size limit"],
  429: ['NETWORK', 'gets too many requests. Try again later'],
}

/** `text` is what the server wrote, if it was plain text, and `reason` its form for a message. */
export function httpError(
  address: Address,
  { status, headers }: Response,
  { text, reason }: { text: string; reason: string },
  now: number,
): OffshootError {
  const retryAfter = parseRetryAfter(headers.get('retry-after'), now)
  // GitHub also reports a rate limit as a 403.
  const [code, cause] = CAUSES[status === 403 && retryAfter !== undefined ? 429 : status] ?? [
    'NETWORK',
    status >= 500 ? 'failed with a server error. Try again later' : 'refused the request',
  ]
  const message = `HTTP ${status}: ${describe(address)} ${cause}.${reason && ` It said: ${reason}`}`
  return new OffshootError(code, message, {
    url: address.url,
    status,
    ...(text && { text }),
    ...(retryAfter !== undefined && { retryAfter }),
  })
}

/** In milliseconds from now. The header gives seconds or a date. */
function parseRetryAfter(header: string | null, now: number): number | undefined {
  const wait = /^\d+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - now
  return Number.isFinite(wait) ? Math.max(wait, 0) : undefined
}
