import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { node } from './builtins.ts'
import { type Handler, refuse } from './handler.ts'

export interface ListenOptions {
  /** The default, 0, takes any free port. */
  port?: number
  /** The default is 127.0.0.1, which other machines cannot reach. */
  host?: string
}

export interface Listening {
  /** With no slash at the end. */
  url: string
  /** Stops listening, and breaks off the requests in progress. */
  close(): Promise<void>
}

export interface ListeningServer extends Listening {
  /** Stops listening, and lets the requests in progress end. It breaks off those that outlast `graceMs` (8,000). */
  drain(graceMs?: number): Promise<void>
}

export async function listen(
  handler: Handler,
  { port = 0, host = '127.0.0.1' }: ListenOptions = {},
): Promise<ListeningServer> {
  // A large push over a slow line outlasts Node's five minutes.
  // A proxy keeps an idle connection for a minute, and fails a request if this end has closed it first.
  const timeouts = { requestTimeout: 3_600_000, keepAliveTimeout: 65_000 }
  const server = node.http.createServer(timeouts, toNodeListener(handler))
  await new Promise<void>((resolve, reject) => server.once('error', reject).listen(port, host, resolve))
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
    async drain(graceMs = 8000) {
      const deadline = setTimeout(() => server.closeAllConnections(), graceMs)
      // A connection that is kept alive falls idle only after its answer.
      const sweep = setInterval(() => server.closeIdleConnections(), 20)
      await new Promise((resolve) => server.close(resolve))
      clearTimeout(deadline)
      clearInterval(sweep)
    },
  }
}

/** Adapts a handler to `http.createServer`, Express and the like. Bodies are streamed both ways. */
export function toNodeListener(handler: Handler): RequestListener {
  return async (incoming, outgoing) => {
    const gone = new AbortController()
    outgoing.once('close', () => outgoing.writableFinished || gone.abort())
    const request = toRequest(incoming, gone.signal)
    try {
      const response = request ? await handler(request) : refuse(400, 'The request is malformed.')
      await send(response, outgoing, gone.signal)
    } catch {
      // A broken connection is the only way left to say that an answer is not whole.
      if (outgoing.headersSent) outgoing.destroy()
      else outgoing.writeHead(500).end()
    }
    // A client reads an early refusal only after it has sent the rest of its request.
    incoming.removeAllListeners('data').resume()
  }
}

function toRequest(incoming: IncomingMessage, signal: AbortSignal): Request | undefined {
  const {
    method = 'GET',
    url = '',
    headers: { host = '' },
  } = incoming
  if (!url.startsWith('/') || !/^[\w.:[\]-]+$/.test(host)) return undefined
  try {
    const headers = Object.entries(incoming.headers).map(([name, value]): [string, string] => [name, String(value)])
    const body = method === 'GET' || method === 'HEAD' ? null : bodyOf(incoming)
    const init = { method, headers, body, signal, duplex: 'half' }
    return new Request(`http://${host}${url}`, init)
  } catch {
    return undefined
  }
}

/** Unlike `Readable.toWeb`, cancelling this leaves the connection open for the answer. */
function bodyOf(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  let wanted = true
  return new ReadableStream({
    start(controller) {
      incoming.on('data', (chunk: Buffer) => {
        if (!wanted) return
        incoming.pause()
        controller.enqueue(chunk)
      })
      incoming.once('end', () => wanted && controller.close())
      incoming.once('error', (error) => controller.error(error))
    },
    pull: () => void incoming.resume(),
    cancel() {
      wanted = false
      incoming.resume()
    },
  })
}

async function send({ status, headers, body }: Response, outgoing: ServerResponse, signal: AbortSignal) {
  outgoing.writeHead(status, Object.fromEntries(headers))
  const sink = new WritableStream<Uint8Array>({
    write: (chunk) =>
      new Promise((resolve) => {
        // Node never calls back for a write that a closing connection overtakes.
        const done = () => resolve(void outgoing.off('close', done))
        outgoing.once('close', done).write(chunk, done)
      }),
  })
  await body?.pipeTo(sink, { signal })
  outgoing.end()
}
