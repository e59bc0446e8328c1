import type { Row, Value } from 'offshoot'

const MAX_SHOWN = 2000

export function textOf(value: Value | undefined): string {
  if (value === undefined) return ''
  if (value === null) return 'NULL'
  if (value instanceof Uint8Array) return `blob, ${value.length.toLocaleString('en')} B`
  const text = String(value)
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text
}

export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (!(a instanceof Uint8Array && b instanceof Uint8Array)) return a === b
  return a.length === b.length && a.every((byte, i) => byte === b[i])
}

export const isNumber = (value: Value | undefined): boolean => typeof value === 'number' || typeof value === 'bigint'

export function keyParts(key: Value | Row): Value[] {
  return typeof key === 'object' && key !== null && !(key instanceof Uint8Array) ? Object.values(key) : [key]
}

export const keyText = (key: Value | Row): string => keyParts(key).map(textOf).join(', ')

export const columnsOf = (rows: readonly (Row | null)[]): string[] => [
  ...new Set(rows.flatMap((row) => Object.keys(row ?? {}))),
]
