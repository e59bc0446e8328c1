/** Calls back when the device comes online. Workers do not get the event in every browser, so the flag is polled too. */
export function onReconnect(listener: () => void): () => void {
  const isOnline = () => globalThis.navigator?.onLine
  if (isOnline() === undefined) return () => {}
  let wasOnline = isOnline()
  const check = () => {
    if (isOnline() && !wasOnline) listener()
    wasOnline = isOnline()
  }
  const reconnected = () => {
    wasOnline = true
    listener()
  }
  const timer = setInterval(check, 1000)
  globalThis.addEventListener?.('online', reconnected)
  return () => {
    clearInterval(timer)
    globalThis.removeEventListener?.('online', reconnected)
  }
}
