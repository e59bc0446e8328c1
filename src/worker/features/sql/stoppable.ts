import type { Gated } from '../../../api/connection.ts'
import { invalid } from '../../../api/error.ts'
import type { QueryOptions } from '../../../api/sql.ts'
import { stoppedBy } from '../../../api/stopped.ts'

/**
 * Returns a function that runs a statement, unless its signal or timeout has ended it by then. Nothing in this thread
 * can stop SQLite once it runs. A page can end the whole worker, and the gate tells it when that loses nothing.
 */
export function stoppable(options: (QueryOptions & Gated) | undefined): <T>(statement: () => T) => T | Promise<T> {
  const { signal, timeout, gate } = options ?? {}
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout > 0)) {
    throw invalid('timeout is a number of milliseconds, above 0.')
  }
  if (signal && typeof signal.aborted !== 'boolean') throw invalid('signal is an AbortSignal.')
  if (gate) {
    return async (statement) => {
      await gate('start')
      try {
        return statement()
      } finally {
        await gate('end')
      }
    }
  }
  const deadline = timeout && performance.now() + timeout
  return (statement) => {
    if (signal?.aborted) throw stoppedBy('signal', signal.reason)
    if (deadline && performance.now() > deadline) throw stoppedBy('timeout')
    return statement()
  }
}
