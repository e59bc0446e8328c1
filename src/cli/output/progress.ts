import type { ImportProgress } from '../../api/exchange.ts'
import type { Progress as SyncProgress } from '../../api/sync.ts'
import type { CommonFlags } from '../command.ts'

type Progress = SyncProgress | ImportProgress

const REDRAW_MS = 100
const LOG_MS = 1000
const CLEAR_LINE = '\r\u001b[K'

/** Shows the progress of `work` on stderr: on a terminal in one line that it clears, and elsewhere only if asked. */
export async function withProgress<T>(
  { progress: asked }: CommonFlags,
  work: (onProgress: ((progress: Progress) => void) | undefined) => Promise<T>,
): Promise<T> {
  const { stderr } = process
  const redraws = stderr.isTTY && process.env.TERM !== 'dumb'
  if (!(asked ?? redraws)) return work(undefined)
  let shown = { phase: '', at: 0 }
  try {
    return await work((progress) => {
      const { phase } = progress
      const at = performance.now()
      if (phase === shown.phase && at - shown.at < (redraws ? REDRAW_MS : LOG_MS)) return
      shown = { phase, at }
      stderr.write(redraws ? CLEAR_LINE + describe(progress) : `${describe(progress)}\n`)
    })
  } finally {
    if (redraws) stderr.write(CLEAR_LINE)
  }
}

function describe({ phase, loaded, total }: Progress): string {
  if (loaded === 0) return phase
  return `${phase} ${total ? `${Math.floor((100 * loaded) / total)}%` : loaded.toLocaleString('en-US')}`
}
