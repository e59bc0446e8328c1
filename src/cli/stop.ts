const stop = new AbortController()

/** Ends the work that heeds `stopSignal`. */
export const requestStop = (): void => stop.abort()

/**
 * Aborts on Ctrl-C, on SIGTERM and when the reader of stdout has gone. Only work that heeds it may ask for it, because
 * the first signal then no longer ends the process.
 */
export function stopSignal(): AbortSignal {
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    if (!process.listeners(name).includes(requestStop)) process.once(name, requestStop)
  }
  return stop.signal
}

export function untilStopped(): Promise<void> {
  const signal = stopSignal()
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())))
}
