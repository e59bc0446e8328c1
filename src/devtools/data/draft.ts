import type { Value } from 'offshoot'

export const KINDS = ['text', 'number', 'null', 'blob'] as const

/** A value as it is being typed. The kind is explicit, so that the text "NULL" or "007" can be stored as it is. */
export interface Draft {
  readonly kind: (typeof KINDS)[number]
  readonly text: string
}

/** What typing into a column of this declared type most likely means. */
export const kindFor = (type: string): Draft['kind'] =>
  /INT|REAL|FLOA|DOUB|NUM|DEC|BOOL/i.test(type) ? 'number' : /BLOB/i.test(type) ? 'blob' : 'text'

export function draftOf(value: Value | undefined): Draft {
  if (value === null || value === undefined) return { kind: 'null', text: '' }
  if (value instanceof Uint8Array) {
    return { kind: 'blob', text: Array.from(value, (byte) => byte.toString(16).padStart(2, '0')).join('') }
  }
  return { kind: typeof value === 'string' ? 'text' : 'number', text: String(value) }
}

export function parseDraft({ kind, text }: Draft): Value {
  if (kind === 'null') return null
  if (kind === 'text') return text
  if (kind === 'number') return parseNumber(text.trim())
  const digits = text.replace(/\s/g, '')
  if (!/^[0-9a-f]*$/i.test(digits) || digits.length % 2) throw new Error('Write a blob as pairs of hex digits.')
  return Uint8Array.from(digits.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16))
}

function parseNumber(text: string): number | bigint {
  if (!/^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|Infinity)$/.test(text.replace('E', 'e'))) {
    throw new Error(`“${text}” is not a number. Write one such as 12.5, or choose another kind of value.`)
  }
  return /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text)
}
