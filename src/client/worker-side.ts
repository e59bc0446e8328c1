import { type Endpoint, expose, wrap } from 'comlink'
import { messageOf, toOffshootError } from '../api/error.ts'
import type { CallValues, Outcome, PageSide, Request, WireExtra, WorkerSide } from './protocol.ts'
import { decodeError, encodeError, mapExtras, pack, unpack } from './serialize.ts'

export type Dispatch = (feature: string, method: string, values: CallValues) => Promise<unknown>

/** The worker's end of the protocol: serves each request of the page through `dispatch`, in order. */
export async function servePage(dispatch: Dispatch): Promise<void> {
  const endpoint = self as unknown as Endpoint
  const page = wrap<PageSide>(endpoint)
  const controllers = new Map<number, AbortController[]>()
  let outbox: Outcome[] = []

  // A message is the quickest way to run once all of this task's microtasks are done.
  const { port1, port2 } = new MessageChannel()
  port1.onmessage = flush

  /** Runs before any other message goes out, so that none overtakes an outcome. */
  function flush(): void {
    if (outbox.length === 0) return
    page.settle(outbox).catch((error) => page.crashed(messageOf(error)))
    outbox = []
  }

  function reportTrap(error: unknown): void {
    const trap = findTrap(error)
    if (!trap) return
    flush()
    page.crashed(`SQLite crashed (${trap.message})`)
  }

  async function invoke(id: number, index: number, args: unknown[]): Promise<unknown> {
    flush()
    const serialized = pack(args)
    const reply = page.invoke(
      id,
      index,
      mapExtras(serialized, (error) => encodeError(error)),
    )
    for (const { item } of serialized.extras) reportTrap(item)
    const [, value, error] = await reply
    if (error) throw decodeError(error)
    return value
  }

  function revive(id: number, extra: WireExtra, index: number): unknown {
    if (typeof extra === 'object') return decodeError(extra)
    if (extra === 'aborted signal') return AbortSignal.abort()
    if (extra === 'signal') {
      const controller = new AbortController()
      controllers.set(id, Object.assign(controllers.get(id) ?? [], { [index]: controller }))
      return controller.signal
    }
    return (...args: unknown[]) => {
      const reply = invoke(id, index, args)
      // Nobody awaits a listener, and its failure is not the worker's.
      reply.catch(() => {})
      return reply
    }
  }

  async function serve([id, feature, method, serialized]: Request): Promise<Outcome> {
    try {
      const values = unpack(mapExtras(serialized, (extra, index) => revive(id, extra, index)))
      return [id, trim(await dispatch(feature, method, values as CallValues))]
    } catch (error) {
      reportTrap(error)
      return [id, undefined, encodeError(toOffshootError(error, 'STORAGE'))]
    }
  }

  async function answer(request: Request): Promise<void> {
    const outcome = await serve(request)
    flush()
    try {
      endpoint.postMessage(outcome)
    } catch (error) {
      endpoint.postMessage([outcome[0], undefined, encodeError(toOffshootError(error, 'INVALID'))])
    }
  }

  const worker: WorkerSide = {
    runAll(requests) {
      for (const request of requests) {
        serve(request).then((outcome) => outbox.push(outcome) === 1 && port2.postMessage(null))
      }
    },
    abort: (id, index) => controllers.get(id)?.[index]?.abort(),
    release: (id) => void controllers.delete(id),
  }
  // Test runners and error trackers listen to the page's console alone.
  console.warn = (...parts) => void page.warn(parts.join(' '))
  expose(worker, endpoint)
  addEventListener('message', ({ data }) => Array.isArray(data) && answer(data as unknown as Request))
  addEventListener('error', (event) => reportTrap(event.error))
  addEventListener('unhandledrejection', (event) => reportTrap(event.reason))
  addEventListener('messageerror', () => page.crashed('a message to it could not be read'))
  await page.ready(await holdLifeLock())
}

function findTrap(error: unknown): Error | undefined {
  if (error instanceof WebAssembly.RuntimeError) return error
  return error instanceof Error ? findTrap(error.cause) : undefined
}

/** Posting a view would copy the whole buffer behind it. */
function trim(value: unknown): unknown {
  return value instanceof Uint8Array && value.byteLength < value.buffer.byteLength ? new Uint8Array(value) : value
}

/** Takes a Web Lock for life and returns its name, or nothing where the page may not use locks. */
function holdLifeLock(): Promise<string | undefined> {
  const name = `offshoot-worker-${crypto.getRandomValues(new Uint32Array(4)).join('-')}`
  return new Promise((resolve) => {
    if (!navigator.locks) return resolve(undefined)
    navigator.locks.request(name, () => new Promise(() => resolve(name))).catch(() => resolve(undefined))
  })
}
