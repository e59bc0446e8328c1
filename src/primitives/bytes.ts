const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

const scratch = new Uint8Array(96 * 1024)

/** In a browser, `encode` costs several times what this does. */
export const toBytes = (text: string): Uint8Array =>
  text.length * 3 > scratch.length ? encoder.encode(text) : scratch.slice(0, encoder.encodeInto(text, scratch).written)

/** Decodes UTF-8, and keeps a leading U+FEFF, which is part of the text. */
export const toText = (bytes: Uint8Array): string => decoder.decode(bytes)

/** Editors put a byte-order mark in front of what they save. */
export const withoutBom = (text: string): string => text.replace(/^\ufeff/, '')

const DIGITS = toBytes('0123456789abcdef')
const oidCodes = new Array<number>(40).fill(0)

// A string built with `+=` is a chain of pieces, which is slow to make, to collect and to use as a key.
export function toHex(bytes: Uint8Array, start = 0, end = bytes.length): string {
  const codes = end - start === 20 ? oidCodes : new Uint8Array(2 * (end - start))
  for (let i = start, at = 0; i < end; i++) {
    codes[at++] = DIGITS[(bytes[i] as number) >> 4] as number
    codes[at++] = DIGITS[(bytes[i] as number) & 15] as number
  }
  return codes instanceof Uint8Array ? toText(codes) : String.fromCharCode.apply(null, codes)
}

/** Writes lowercase `hex` as bytes into `into`, from `offset`. */
export function fromHex(hex: string, into: Uint8Array = new Uint8Array(hex.length / 2), offset = 0): Uint8Array {
  for (let i = 0; i < hex.length; i += 2) {
    into[offset + i / 2] = (nibble(hex.charCodeAt(i)) << 4) | nibble(hex.charCodeAt(i + 1))
  }
  return into
}

const nibble = (code: number) => (code > 57 ? code - 87 : code - 48)

/** Gives room for bytes that the caller will fill whole. */
export type Allocate = (size: number) => Uint8Array<ArrayBuffer>

export const newBytes: Allocate = (size) => new Uint8Array(size)

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0))
  let offset = 0
  for (const part of parts) {
    whole.set(part, offset)
    offset += part.length
  }
  return whole
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false
  return true
}
