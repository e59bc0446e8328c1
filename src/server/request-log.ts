import type { Handler } from './handler.ts'

/** One request. It holds no header, query or body, and so no secret. */
export interface RequestLog {
  /** When it came, as ISO 8601. */
  time: string
  method: string
  action: 'fetch' | 'push' | 'listen' | 'health' | 'other'
  repository?: string
  /** The `sub` of its JWT. */
  user?: string
  status: number
  /** Until the answer began. */
  ms: number
}

/** What the handler learns of a request as it goes. */
export type Learnt = Pick<RequestLog, 'action' | 'repository' | 'user'>

const learnt = new WeakMap<Request, Partial<Learnt>>()

export const noteFor = (request: Request, more: Partial<Learnt>): void =>
  void learnt.set(request, { ...learnt.get(request), ...more })

export function withLog(log: ((entry: RequestLog) => void) | undefined, handler: Handler): Handler {
  if (!log) return handler
  return async (request) => {
    const [time, began] = [new Date().toISOString(), performance.now()]
    const response = await handler(request)
    const ms = Math.round(performance.now() - began)
    const { method } = request
    const entry: RequestLog = { time, method, action: 'other', ...learnt.get(request), status: response.status, ms }
    // A log that fails must not fail the request.
    new Promise((resolve) => resolve(log(entry))).catch(() => {})
    return response
  }
}
