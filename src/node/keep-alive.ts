import type { Connection } from '../api/connection.ts'

const LONGEST_DELAY_MS = 2 ** 31 - 1

/**
 * Keeps the process alive while a call is under way or a subscription is open, and at no other time. The engine's own
 * timers and file watchers never do.
 */
export function keepAlive(connection: Connection): Connection {
  const timer = setInterval(() => {}, LONGEST_DELAY_MS).unref()
  const subscriptions = new Set<unknown>()
  let calls = 0

  return {
    async call(scope, feature, method, args) {
      calls++
      timer.ref()
      try {
        const result = await connection.call(scope, feature, method, args)
        if (feature === 'subscriptions' && method === 'stop') subscriptions.delete(args[0])
        if (feature === 'subscriptions' && (method === 'live' || method === 'watch')) subscriptions.add(args[0])
        return result
      } finally {
        if (--calls === 0 && subscriptions.size === 0) timer.unref()
      }
    },
    close: () => connection.close().finally(() => clearInterval(timer)),
  }
}
