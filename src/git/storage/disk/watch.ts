import { watch } from 'node:fs'
import { join } from 'node:path'

/** Events do not come from every disk, nor from folders below the watched ones. */
const POLL_MS = 1000
const SETTLE_MS = 10

/** Calls `look` whenever refs may have moved, until the returned function is called. It keeps no process alive. */
export function watchRefs(common: string, look: () => void): () => void {
  const poll = setInterval(look, POLL_MS).unref()
  let pending: NodeJS.Timeout | undefined
  const soon = () => {
    pending ??= setTimeout(() => {
      pending = undefined
      look()
    }, SETTLE_MS).unref()
  }
  const watchers = [common, join(common, 'refs', 'heads')].flatMap((folder) => {
    try {
      return watch(folder, { persistent: false }, soon).on('error', soon)
    } catch {
      return []
    }
  })
  return () => {
    clearInterval(poll)
    clearTimeout(pending)
    for (const watcher of watchers) watcher.close()
  }
}
