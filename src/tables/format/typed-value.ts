import { base64 } from '@scure/base'
import { invalid } from '../../api/error.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'

/*
 * JSON for values that JSON lacks. Each of those becomes a list such as ["$bigint", "12"]. So that nothing else can
 * be mistaken for one, a real list that starts with text which begins with $ gets "$list" in front.
 */

const DEEPEST = 200

export function encodeValue(value: unknown, depth = 0): unknown {
  if (depth > DEEPEST) throw invalid(`The value holds itself, or is nested over ${DEEPEST} deep.`)
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['$number', String(value)]
  if (typeof value === 'bigint') return ['$bigint', String(value)]
  if (value instanceof Uint8Array) return ['$bytes', base64.encode(value)]
  if (value instanceof Date) return ['$date', String(value.getTime())]
  if (Array.isArray(value)) {
    const items = Array.from(value, (item) => encodeValue(item ?? null, depth + 1))
    return typeof items[0] === 'string' && items[0].startsWith('$') ? ['$list', ...items] : items
  }
  if (!isPlainObject(value)) {
    const kind = value === undefined ? 'undefined' : `A ${Object.prototype.toString.call(value).slice(8, -1)}`
    throw invalid(`${kind} cannot be stored. Use JSON values, bigints, Dates and Uint8Arrays.`)
  }
  const members = Object.entries(value).filter(([, item]) => item !== undefined)
  return Object.fromEntries(members.map(([name, item]) => [name, encodeValue(item, depth + 1)]))
}

export function decodeValue(json: unknown): unknown {
  if (isPlainObject(json)) {
    return Object.fromEntries(Object.entries(json).map(([name, item]) => [name, decodeValue(item)]))
  }
  if (!Array.isArray(json)) return json
  const [type, text] = json
  if (type === '$number') return Number(text)
  if (type === '$bigint') return BigInt(text)
  if (type === '$bytes') return base64.decode(text)
  return type === '$date' ? new Date(Number(text)) : json.slice(type === '$list' ? 1 : 0).map(decodeValue)
}
