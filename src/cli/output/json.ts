/** JSON that loses nothing: a bigint keeps all its digits, and bytes are `{"$base64": …}` as in the row files. */
export function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value)
  if (value === Number.POSITIVE_INFINITY) return '9e999'
  if (value === Number.NEGATIVE_INFINITY) return '-9e999'
  // Written in full, a REAL this large would read back as an integer.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return value.toExponential()
  if (value instanceof Uint8Array) return toJson(wrapBytes(value))
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`
  if (typeof value !== 'object' || value === null || value instanceof Date) return JSON.stringify(value ?? null)
  const members = (value instanceof Map ? [...value] : Object.entries(value)).filter(([, item]) => item !== undefined)
  return `{${members.map(([name, item]) => `${JSON.stringify(name)}:${toJson(item)}`).join(',')}}`
}

/** A list has one item a line, so that it suits `grep` and `diff` as well. */
export const toJsonDocument = (value: unknown): string =>
  Array.isArray(value) && value.length > 0 ? `[\n${value.map(toJson).join(',\n')}\n]` : toJson(value)

export const wrapBytes = (bytes: Uint8Array) => ({ $base64: Buffer.from(bytes).toString('base64') })
