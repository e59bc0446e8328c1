import type { RefUpdate } from '../../git/storage/storage.ts'
import { concat } from '../../primitives/bytes.ts'
import { NO_OBJECT } from './advertisement.ts'
import { MOST_TEXT } from './http-exchange.ts'
import type { Link } from './link.ts'
import { encodeLines, FLUSH, malformed, PktReader } from './pkt-line.ts'

export interface PushReport {
  /** The server's reason for each ref that it did not move. */
  readonly refused: ReadonlyMap<string, string>
  /** What its hooks printed, as it came. */
  readonly messages: string
}

/** Asks the server to move refs, each only if it is still at `from`; all or none, where the server can. */
export async function sendPack(link: Link, updates: readonly RefUpdate[], pack: Uint8Array): Promise<PushReport> {
  const { capabilities } = await link.route('git-receive-pack')
  const chosen = ['report-status', 'side-band-64k', 'atomic', 'quiet'].filter((name) => capabilities.has(name))
  const commands = updates.map(
    ({ name, from, to }, i) =>
      `${from ?? NO_OBJECT} ${to ?? NO_OBJECT} ${name}${i === 0 ? `\0${chosen.join(' ')}` : ''}`,
  )
  const body = concat([encodeLines([...commands, FLUSH]), ...(updates.some(({ to }) => to) ? [pack] : [])])
  const names = updates.map(({ name }) => name)
  const banded = capabilities.has('side-band-64k')
  return link.call('git-receive-pack', body, (reader) => readReport(reader, names, banded, link.http.quote))
}

export async function readReport(
  reader: PktReader,
  names: readonly string[],
  banded: boolean,
  quote: (text: string) => string,
): Promise<PushReport> {
  let messages = ''
  const onMessage = (text: string) => {
    if (messages.length < MOST_TEXT) messages += text
  }
  const report = banded ? new PktReader(reader.sideBand(onMessage), quote) : reader
  const [unpack, ...lines] = await report.section()
  // Hooks may still be speaking after the report.
  if (banded) await report.packet()
  if (!unpack?.startsWith('unpack ')) throw malformed('the report of the push is missing')

  const refused = new Map<string, string>()
  for (const name of names) {
    const refusal = lines.find((line) => line.startsWith(`ng ${name} `))
    if (unpack !== 'unpack ok') refused.set(name, quote(unpack))
    else if (refusal) refused.set(name, quote(refusal.slice(name.length + 4)))
    else if (!lines.includes(`ok ${name}`)) throw malformed(`the report of the push leaves out ${name}`)
  }
  return { refused, messages }
}
