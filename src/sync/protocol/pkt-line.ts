import { type ErrorCode, OffshootError } from '../../api/error.ts'
import { concat, toBytes, toText } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'

export const FLUSH = 0
export const DELIMITER = 1
const RESPONSE_END = 2
const MAX_PACKET = 65520

type Marker = typeof FLUSH | typeof DELIMITER | typeof RESPONSE_END
export type Packet = Uint8Array | Marker
export type Line = string | Marker

export function encodeLines(lines: readonly Line[]): Uint8Array {
  const length = (n: number) => toBytes(n.toString(16).padStart(4, '0'))
  return concat(
    lines.flatMap((line) => {
      if (typeof line === 'number') return [length(line)]
      const bytes = toBytes(`${line}\n`)
      return [length(bytes.length + 4), bytes]
    }),
  )
}

export const malformed = (what: string) =>
  new OffshootError('CORRUPT', `The remote's answer is not valid git protocol: ${what}.`)

export const endedEarly = () =>
  new OffshootError('NETWORK', "The connection was cut before the remote's answer was complete. Try again.")

/** JGit and the hosts built on it say in an `ERR` packet what others say by an HTTP status. */
function causeOf(text: string): ErrorCode {
  if (/forbidden|access denied|not (permitted|enabled|authori[sz]ed)|unauthori[sz]ed|authentication/i.test(text))
    return 'AUTH'
  return /(repository|project) (\S+ )?(not found|does not exist)|no such repository/i.test(text)
    ? 'NOT_FOUND'
    : 'NETWORK'
}

/** Reads git's packet lines from a stream. `quote` makes the remote's own words fit for a message. */
export class PktReader {
  readonly #chunks: AsyncIterator<Uint8Array>
  readonly #quote: (text: string) => string
  #rest: Uint8Array = new Uint8Array(0)
  #textBytes = 0

  constructor(chunks: AsyncIterable<Uint8Array>, quote: (text: string) => string) {
    this.#chunks = chunks[Symbol.asyncIterator]()
    this.#quote = quote
  }

  /** Undefined when the stream ends between packets. */
  async packet(): Promise<Packet | undefined> {
    const header = await this.#take(4)
    if (!header) return undefined
    const digits = String.fromCharCode(...header)
    const length = /^[0-9a-f]{4}$/i.test(digits) ? Number.parseInt(digits, 16) : Number.NaN
    if (length <= RESPONSE_END) return length as Marker
    if (!(length >= 4 && length <= MAX_PACKET)) throw malformed('a packet has no valid length')
    const data = await this.#take(length - 4)
    if (!data) throw endedEarly()
    return data
  }

  /** The next packet, which must be there, as text. */
  async line(): Promise<Line> {
    const packet = await this.packet()
    if (packet === undefined) throw endedEarly()
    return typeof packet === 'number' ? packet : this.text(packet)
  }

  /** The lines before the next flush. */
  async section(): Promise<string[]> {
    const lines: string[] = []
    for (let line = await this.line(); line !== FLUSH; line = await this.line()) {
      if (typeof line !== 'string') throw malformed('a list is broken by a delimiter')
      lines.push(line)
    }
    return lines
  }

  /** A packet's text without its line end. An `ERR` packet is thrown. */
  text(packet: Uint8Array): string {
    this.#textBytes += packet.length + 4
    checkLimit('objectBytes', this.#textBytes, "The remote's list of refs")
    const text = toText(packet).replace(/\n$/, '')
    if (text.startsWith('ERR ')) throw this.#reported(text.slice(4), causeOf(text))
    return text
  }

  /** Yields band 1 up to the closing flush, beginning with `first` if it was read already. Band 3 is thrown. */
  async *sideBand(onMessage: (text: string) => void, first?: Uint8Array): AsyncGenerator<Uint8Array> {
    for (let packet = first ?? (await this.packet()); packet !== FLUSH; packet = await this.packet()) {
      if (packet === undefined) throw endedEarly()
      if (typeof packet === 'number') throw malformed('its data is broken by a delimiter')
      const data = packet.subarray(1)
      if (packet[0] === 1) yield data
      else if (packet[0] === 2) onMessage(toText(data))
      else if (packet[0] === 3) throw this.#reported(toText(data))
      else if (this.text(packet)) throw malformed('its data is on no side-band')
    }
  }

  #reported(text: string, code: ErrorCode = 'NETWORK'): OffshootError {
    const reason = this.#quote(text)
    return new OffshootError(code, `The remote reported an error: ${reason}`, { reason })
  }

  async #take(length: number): Promise<Uint8Array | undefined> {
    const parts = [this.#rest]
    for (let size = this.#rest.length; size < length; ) {
      const { done, value } = await this.#chunks.next()
      if (done && size > 0) throw endedEarly()
      if (done) return undefined
      parts.push(value)
      size += value.length
    }
    const bytes = parts.length > 1 ? concat(parts) : this.#rest
    this.#rest = bytes.subarray(length)
    return bytes.subarray(0, length)
  }
}
