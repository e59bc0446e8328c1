import { hasCode, OffshootError, reworded, toOffshootError } from '../api/error.ts'
import { HEADS, TAGS } from '../git/formats/ref-names.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import { download } from './download.ts'
import { type PushReport, sendPack } from './protocol/receive-pack.ts'
import { MovedError } from './protocol/smart-http.ts'
import { withQuarantine } from './quarantine.ts'
import { RaceError } from './races.ts'
import { hasMoved, type View } from './refs-view.ts'
import type { Remote } from './remote.ts'
import { checkSignal, pause } from './waiting.ts'

/** After a lost reply, the waits before each look at the remote, which may still be working on the push. */
const LOOKS_AFTER = [0, 250, 750]

const PASSING =
  /^unpack |^(failed to (lock|update ref|write)|cannot lock|lock error|atomic transaction failed|unable to migrate)/
const SQUASH_ADVICE =
  'If it objects to a value, remove that from the data, then call squash() so that no unsent commit holds it, and sync again.'

/**
 * Sends a push, and resolves only if the remote has it. If the reply is lost, the remote is asked what happened; only
 * if that fails too is the outcome open, and the error then has `details.uncertain`.
 */
export async function deliver(remote: Remote, view: View, updates: readonly RefUpdate[], pack: Uint8Array) {
  const { link, options } = remote
  const { capabilities } = await link.route('git-receive-pack')
  checkSignal(options.signal)
  remote.report({ phase: 'sending', loaded: 0, total: pack.length })
  let report: PushReport | undefined
  try {
    report = await sendPack(link, updates, pack)
  } catch (error) {
    if (error instanceof MovedError) throw new RaceError(link.http.url)
    if (!mayHaveArrived(error) || !(await arrivedAnyway(remote, updates, error))) throw error
  }
  if (report && report.refused.size > 0) {
    const names = updates.map(({ name }) => name)
    if (!(await hasMoved(remote, view, names).catch(() => false))) throw refusal(remote, report)
  }
  // A browser resends a request whose connection broke, so a push can lose the race against itself. And dulwich, which
  // does not offer `atomic`, reports success for a ref that was no longer at `from`.
  if (report && (report.refused.size > 0 || !capabilities.has('atomic'))) {
    const isThere = await arrived(remote, updates).catch((error) => {
      throw uncertain(toOffshootError(error, 'NETWORK'))
    })
    if (!isThere) throw new RaceError(link.http.url)
  }
  remote.report({ phase: 'sending', loaded: pack.length, total: pack.length })
}

/** A 4xx status or a `Retry-After` is a refusal. Anything else can come from a gateway to a server that did the work. */
const mayHaveArrived = (error: unknown): error is OffshootError =>
  hasCode(error, 'NETWORK', 'CORRUPT', 'ABORTED') &&
  !(Number(error.details.status) < 500) &&
  error.details.retryAfter === undefined

async function arrivedAnyway(remote: Remote, updates: readonly RefUpdate[], error: OffshootError): Promise<boolean> {
  let answered = false
  for (const wait of LOOKS_AFTER) {
    try {
      await pause(wait, remote.options.signal)
      if (await arrived(remote, updates)) return true
      answered = true
    } catch (failure) {
      answered = false
      if (!hasCode(failure, 'NETWORK') || failure.details.timeout) break
    }
  }
  if (!answered) throw uncertain(error)
  return false
}

function uncertain(error: OffshootError): OffshootError {
  const advice = 'The push may have arrived; the next sync will find out, and apply it only once.'
  return reworded(error, `${error.message} ${advice}`, { uncertain: true })
}

/** Whether the remote has each update, though others may have built on it since. */
async function arrived(remote: Remote, updates: readonly RefUpdate[]): Promise<boolean> {
  const { storage, history } = remote.host
  const { refs } = await remote.link.list()
  for (const { name, from, to } of updates) {
    const tip = refs.get(name) ?? null
    if (tip === to) continue
    if (tip === from || !tip || !to || name.startsWith(TAGS)) return false
    const builtOn = await withQuarantine(remote.host, async (quarantine) => {
      await quarantine.hold(await download(remote, [tip], { likely: from ? [from] : [] }), [tip])
      return (await storage.has(to)) && history.isAncestor(to, tip)
    })
    if (!builtOn) return false
  }
  return true
}

/** `details.final` says that the same push would be refused again; a lock or a full disk may pass. */
function refusal({ link }: Remote, { refused, messages }: PushReport): OffshootError {
  const { url, quote, redact } = link.http
  const reasons = [...refused].map(([name, reason]) => `${name} (${reason})`).join(', ')
  const text = redact(messages)
  const said = text && ` It said: ${quote(text)}`
  const final = ![...refused.values()].some((reason) => PASSING.test(reason)) || /fsck/.test(text)
  const advice = final && [...refused.keys()].some((name) => name.startsWith(HEADS)) ? ` ${SQUASH_ADVICE}` : ''
  const details = { url, refused: Object.fromEntries(refused), text, final }
  return new OffshootError('REJECTED', `${url} refused the push of ${reasons}.${advice}${said}`, details)
}
