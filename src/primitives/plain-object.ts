export function isPlainObject(value: unknown): value is Record<string, unknown> {
  const prototype = typeof value === 'object' && value !== null && Object.getPrototypeOf(value)
  return prototype === null || prototype === Object.prototype
}
