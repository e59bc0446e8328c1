import type { Scope } from '../api/connection.ts'
import type { Database } from '../api/database.ts'
import { hasCode, type OffshootError } from '../api/error.ts'
import { isIntact, keepingRows, toRows } from '../api/rows.ts'
import type { SyncStatus } from '../api/sync.ts'
import { type Link, nextId } from './link.ts'

type Listener<T> = (value: T) => unknown

const RETRY_MS = 3000

function report(error: unknown): void {
  console.error(error)
}

/** Calls a listener of the app. What it throws is logged, and what it returns goes nowhere. */
export function notify<T>(listener: Listener<T>, value: T): void {
  try {
    Promise.resolve(listener(value)).catch(report)
  } catch (error) {
    report(error)
  }
}

/** The status of an `autoSync` that could not run at all. */
export function failedStatus(branch: string, error: OffshootError): SyncStatus {
  const state = error.code === 'NETWORK' ? 'offline' : 'error'
  return { branch, head: null, ahead: 0, behind: 0, lastSyncAt: null, unknownMigrations: [], state, error }
}

export function subscriptions(link: Link, scope: Scope): Pick<Database, 'live' | 'liveRaw' | 'watch' | 'autoSync'> {
  const send = link.sender(scope)

  function subscribe(
    method: 'live' | 'watch' | 'autoSync',
    args: (guard: <T>(listener?: Listener<T>) => Listener<T>) => unknown[],
    onFailure: Listener<OffshootError>,
  ): () => void {
    const id = nextId()
    let stopped = false
    let running = false
    const guard =
      <T>(listener?: Listener<T>) =>
      (value: T) => {
        if (listener && !stopped && !link.closed) notify(listener, value)
      }
    // Stopping only fails once the store is closed, which stops everything.
    const halt = () => send('subscriptions', 'stop', [id]).catch(() => {})

    async function start() {
      if (stopped) return
      try {
        await send('subscriptions', method, [id, ...args(guard)])
        running = true
        if (stopped) halt()
      } catch (error) {
        if (!stopped) notify(onFailure, error as OffshootError)
        // The code for syncing loads on demand, which fails while the device is offline.
        if (hasCode(error, 'NETWORK')) setTimeout(() => link.closed || start(), RETRY_MS)
      }
    }

    start()
    return () => {
      if (running && !stopped) halt()
      stopped = true
    }
  }

  const liveRaw: Database['liveRaw'] = (sql, params, onResult, onError = report) =>
    subscribe('live', (guard) => [sql, params, guard(onResult), guard(onError)], onError)

  return {
    liveRaw,
    live(sql, params, onRows, onError) {
      const keep = keepingRows(isIntact)
      return liveRaw(sql, params, (result) => onRows?.(keep(result, toRows(result)) as never[]), onError)
    },
    watch: (listener) => subscribe('watch', (guard) => [guard(listener)], report),
    autoSync(options) {
      const { onStatus, onProgress } = options ?? {}
      return subscribe(
        'autoSync',
        (guard) => [
          {
            ...options,
            onStatus: onStatus && guard<SyncStatus>(onStatus),
            onProgress: onProgress && guard(onProgress),
          },
        ],
        (error) => (onStatus ? onStatus(failedStatus(scope.branch, error)) : report(error)),
      )
    },
  }
}
