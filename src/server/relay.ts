import { USER_AGENT } from '../primitives/user-agent.ts'
import { type GitRequest, parseGitRequest } from './git-request.ts'
import { refuse } from './handler.ts'

export interface RelayRules {
  readonly allowed: readonly URL[]
  readonly maxBytes: number
  readonly timeoutMs: number
  readonly fetch: typeof fetch
}

const REQUEST_HEADERS = [
  'accept',
  'authorization',
  'content-encoding',
  'content-length',
  'content-type',
  'git-protocol',
]
const ANSWER_HEADERS = ['retry-after', 'www-authenticate']
const MAX_REDIRECTS = 5

/** Streams one git request to `target`, and its answer back. */
export async function relay(request: Request, git: GitRequest, target: URL, rules: RelayRules): Promise<Response> {
  const { allowed, maxBytes, timeoutMs, fetch } = rules
  const tooLarge = () => refuse(413, `The proxy passes at most ${maxBytes} bytes.`)
  if (Number(request.headers.get('content-length')) > maxBytes) return tooLarge()

  const headers = pick(request.headers, REQUEST_HEADERS)
  headers.set('user-agent', USER_AGENT)
  const deadline = AbortSignal.timeout(timeoutMs)
  const stop = new AbortController()
  for (const signal of [deadline, request.signal]) signal.addEventListener('abort', () => stop.abort())
  const upload = new Meter(maxBytes)
  const body = request.body?.pipeThrough(upload)
  const init = {
    method: request.method,
    headers,
    body,
    duplex: 'half',
    redirect: 'manual',
    signal: stop.signal,
  } as const

  let url = target
  try {
    for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
      const answer = await fetch(url.href, init)
      const location = answer.status >= 300 && answer.status < 400 && answer.headers.get('location')
      if (!location) return await passOn(answer, git, url === target ? undefined : url, maxBytes)
      await answer.body?.cancel()
      // A streamed body cannot be sent twice. The client learns the new address from `info/refs`.
      if (!git.advertise) return refuse(421, 'The repository has moved. Ask for its refs again.')
      const next = new URL(location, url)
      if (!allowed.some(({ origin }) => origin === next.origin) || next.username || next.password) {
        return refuse(403, `${url.host} redirects to ${next.origin}, which is not on the proxy's "allow" list.`)
      }
      if (parseGitRequest(request, next.pathname + next.search)?.service !== git.service) {
        return refuse(502, `${url.host} redirects to a web page, perhaps to sign in, and not to a git repository.`)
      }
      if (next.origin !== url.origin) headers.delete('authorization')
      url = next
    }
    return refuse(502, `${target.host} redirects more than ${MAX_REDIRECTS} times.`)
  } catch {
    if (upload.exceeded) return tooLarge()
    if (deadline.aborted) return refuse(504, `${url.host} did not answer the proxy within ${timeoutMs} ms.`)
    return refuse(502, `The proxy could not reach ${url.host}.`)
  }
}

/** Only git's data and plain text get through, so no host can put a page on the proxy's origin. */
async function passOn(answer: Response, git: GitRequest, movedTo: URL | undefined, maxBytes: number) {
  const type = answer.headers.get('content-type')?.split(';')[0]?.trim()
  const headers = pick(answer.headers, ANSWER_HEADERS)
  if (movedTo) headers.set('x-redirected-url', movedTo.href)
  const failed = answer.status >= 400
  if (failed ? type === 'text/plain' : answer.status === 200 && type === git.answerType) {
    headers.set('content-type', failed ? 'text/plain; charset=utf-8' : git.answerType)
    return new Response(answer.body?.pipeThrough(new Meter(maxBytes)), { status: answer.status, headers })
  }
  await answer.body?.cancel()
  if (failed) return new Response(null, { status: answer.status, headers })
  return refuse(502, 'The host answered with a web page or other content, perhaps to sign in, and not as a git server.')
}

function pick(from: Headers, names: readonly string[]): Headers {
  return new Headers([...from].filter(([name]) => names.includes(name)))
}

/** Passes bytes through, and breaks the stream once there are too many. */
class Meter {
  exceeded = false
  readonly readable: ReadableStream<Uint8Array>
  readonly writable: WritableStream<Uint8Array>

  constructor(maxBytes: number) {
    let bytes = 0
    const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
      transform: (chunk, controller) => {
        bytes += chunk.length
        this.exceeded = bytes > maxBytes
        if (this.exceeded) controller.error(new RangeError(`The proxy passes at most ${maxBytes} bytes.`))
        else controller.enqueue(chunk)
      },
    })
    this.readable = readable
    this.writable = writable
  }
}
