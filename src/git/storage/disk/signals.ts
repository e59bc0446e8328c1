const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

let holders = 0
let deferred: NodeJS.Signals | undefined

/** A program that listens for the signal itself decides what it means. */
function defer(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) === 1) deferred ??= signal
}

/** Lets `work` end before a signal ends the process, so that Ctrl-C leaves no lock file and no half-made checkout. */
export async function uninterrupted<T>(work: () => Promise<T>): Promise<T> {
  // In front, so that a `once` listener is counted before it removes itself.
  if (holders++ === 0) for (const signal of SIGNALS) process.prependListener(signal, defer)
  try {
    return await work()
  } finally {
    if (--holders === 0) {
      for (const signal of SIGNALS) process.off(signal, defer)
      const signal = deferred
      deferred = undefined
      if (signal) process.kill(process.pid, signal)
    }
  }
}
