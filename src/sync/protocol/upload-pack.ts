import { OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Link, Route } from './link.ts'
import { DELIMITER, encodeLines, endedEarly, FLUSH, type Line, type PktReader } from './pkt-line.ts'

/** The depth that git reads as "all the history". */
export const FULL_DEPTH = 2 ** 31 - 1

export interface PackRequest<T> {
  readonly wants: readonly Oid[]
  /** Batches of commits that this side has, likeliest first. One is sent per round trip. */
  readonly haves: AsyncIterator<readonly Oid[]>
  /** Commits whose parents this side lacks. */
  readonly shallow: readonly Oid[]
  readonly depth: number | undefined
  receive(pack: AsyncIterable<Uint8Array>): Promise<T>
}

export interface PackAnswer<T> {
  readonly pack: T
  /** Commits that were sent without their parents. */
  readonly shallow: readonly Oid[]
}

/**
 * Negotiates and receives a pack, in either protocol. A server that finds enough in common in the first batch of haves
 * sends the pack at once, so the usual fetch is one round trip.
 */
export async function fetchPack<T>(link: Link, request: PackRequest<T>): Promise<PackAnswer<T>> {
  const route = await link.route('git-upload-pack')
  const opening = route.v2 ? openV2(route, request) : openV0(route, request)
  const rounds = route.v2 || route.capabilities.has('multi_ack_detailed')
  for (let common: readonly Oid[] = []; ; ) {
    const haves: readonly Oid[] = common.length > 0 ? common : ((await request.haves.next()).value ?? [])
    const done = common.length > 0 || haves.length === 0 || !rounds
    const closing: Line[] = !done ? [FLUSH] : route.v2 ? ['done', FLUSH] : ['done']
    const body = encodeLines([...opening, ...haves.map((oid) => `have ${oid}`), ...closing])
    const answer = await link.call('git-upload-pack', body, (reader) => readAnswer(reader, request.receive))
    if ('pack' in answer) return answer
    if (done) throw endedEarly()
    common = haves.filter((oid) => answer.acknowledged.has(oid))
  }
}

function openV2({ capabilities }: Route, { wants, shallow, depth }: PackRequest<unknown>): Line[] {
  const bounds = capabilities.has('fetch=shallow') ? boundLines(shallow, depth) : []
  return [
    'command=fetch',
    DELIMITER,
    'thin-pack',
    'ofs-delta',
    'no-progress',
    ...wants.map((oid) => `want ${oid}`),
    ...bounds,
  ]
}

function openV0({ capabilities }: Route, { wants, shallow, depth }: PackRequest<unknown>): Line[] {
  const band = ['side-band-64k', 'side-band'].find((name) => capabilities.has(name))
  if (!band) throw new OffshootError('UNSUPPORTED', 'The git server is too old: it lacks the side-band capability.')
  const features = [band, 'multi_ack_detailed', 'no-done', 'thin-pack', 'ofs-delta', 'no-progress', 'shallow']
  const chosen = features.filter((name) => capabilities.has(name)).join(' ')
  // Dulwich fails on `shallow` lines that no `deepen` follows. It is known by naming itself, or no agent at all.
  const isDulwich = ![...capabilities].some((name) => /^agent=(?!.*dulwich)/i.test(name))
  const bounds = capabilities.has('shallow') && (depth || !isDulwich) ? boundLines(shallow, depth) : []
  return [...wants.map((oid, i) => (i === 0 ? `want ${oid} ${chosen}` : `want ${oid}`)), ...bounds, FLUSH]
}

const boundLines = (shallow: readonly Oid[], depth: number | undefined) => [
  ...shallow.map((oid) => `shallow ${oid}`),
  ...(depth ? [`deepen ${depth}`] : []),
]

/** In both protocols, text lines come first and then, if the server is ready, the pack on side-bands. */
export async function readAnswer<T>(
  reader: PktReader,
  receive: PackRequest<T>['receive'],
): Promise<PackAnswer<T> | { acknowledged: Set<Oid> }> {
  const acknowledged = new Set<Oid>()
  const shallow: Oid[] = []
  for (let packet = await reader.packet(); packet !== undefined; packet = await reader.packet()) {
    if (typeof packet === 'number' || packet.length === 0) continue
    if ((packet[0] as number) <= 3) return { pack: await receive(reader.sideBand(() => {}, packet)), shallow }
    const [, word, oid] = /^(ACK|shallow) ([0-9a-f]{40})\b/.exec(reader.text(packet)) ?? []
    if (oid && word === 'ACK') acknowledged.add(oid)
    else if (oid) shallow.push(oid)
  }
  return { acknowledged }
}
