import { type ErrorCode, messageOf, OffshootError } from '../api/error.ts'

type Path = readonly (string | number)[]

/** What `postMessage` cannot carry, or would strip of its class. */
export type Extra = Error | AbortSignal | ((...args: unknown[]) => unknown)

/** A copy of a list of values that is safe to post, and what was taken out of it, by place. */
export interface Serialized<E = Extra> {
  readonly values: unknown[]
  readonly extras: { readonly path: Path; readonly item: E }[]
}

export interface WireError {
  readonly name: string
  readonly message: string
  readonly stack?: string
  readonly code?: ErrorCode
  readonly details?: Record<string, unknown>
  readonly cause?: WireError
}

/** SQLite's own limit for JSON. */
const MAX_DEPTH = 1000
const MAX_CAUSES = 8

/**
 * Copies `values` as they are now, so the caller may change them while the call waits to be sent. Plain objects and
 * arrays are read property by property, which also unwraps the reactive proxies of frameworks.
 */
export function pack(values: readonly unknown[]): Serialized {
  const extras: Serialized['extras'] = []
  const path: (string | number)[] = []
  const holders: unknown[] = []

  function copyAt(key: string | number, value: unknown): unknown {
    const type = typeof value
    if (type === 'symbol') throw new Error('it is a symbol')
    if (value === null || (type !== 'object' && type !== 'function')) return value
    holders[path.length] = value
    if (path.push(key) > MAX_DEPTH) {
      if (new Set(holders).size < holders.length) throw new Error('it contains itself')
      throw new OffshootError(
        'LIMIT',
        `An argument is nested over ${MAX_DEPTH} deep, which is more than SQLite can read.`,
      )
    }
    const result = copy(value as object)
    path.pop()
    return result
  }

  function copy(value: object): unknown {
    if (Array.isArray(value)) return Array.from(value, (item, index) => copyAt(index, item))
    if (typeof value === 'object' && isPlain(value)) {
      const result: Record<string, unknown> = { ...value }
      for (const key in result) result[key] = copyAt(key, result[key])
      return result
    }
    if (typeof value === 'function' || value instanceof Error || value instanceof AbortSignal) {
      extras.push({ path: [...path], item: value as Extra })
      return undefined
    }
    // Cloning a view would take along the whole buffer behind it.
    if (value instanceof Uint8Array) return new Uint8Array(value)
    const clone = structuredClone(value)
    // It would arrive without its private fields, getters and `toJSON`, and be stored so.
    if (isPlain(clone)) throw new Error(`it is an instance of ${value.constructor?.name}`)
    return clone
  }

  try {
    return { values: copy(values) as unknown[], extras }
  } catch (error) {
    if (error instanceof OffshootError) throw error
    const cause = messageOf(error).replace(/\.$/, '')
    const message = `An argument cannot be sent to the database: ${cause}. Pass plain data instead.`
    throw new OffshootError('INVALID', message, {}, { cause: error })
  }
}

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

export function mapExtras<A, B>({ values, extras }: Serialized<A>, map: (item: A, index: number) => B): Serialized<B> {
  return { values, extras: extras.map(({ path, item }, index) => ({ path, item: map(item, index) })) }
}

/** Puts each extra back in its place. */
export function unpack({ values, extras }: Serialized<unknown>): unknown[] {
  for (const { path, item } of extras) {
    let holder = values as unknown as Record<string | number, unknown>
    for (const [depth, key] of path.entries()) {
      if (depth === path.length - 1) holder[key] = item
      else holder = holder[key] as typeof holder
    }
  }
  return values
}

export function encodeError(error: unknown, depth = 0): WireError {
  if (!(error instanceof Error)) return { name: 'Error', message: messageOf(error) }
  const { name, message, stack } = error
  const cause = error.cause !== undefined && depth < MAX_CAUSES ? encodeError(error.cause, depth + 1) : undefined
  if (!(error instanceof OffshootError)) return { name, message, stack, cause }
  return { name, message, cause, code: error.code, details: pack([error.details]).values[0] as WireError['details'] }
}

export function decodeError({ name, message, stack, code, details, cause }: WireError): Error {
  const options = cause && { cause: decodeError(cause) }
  if (code) return new OffshootError(code, message, details, options)
  return Object.assign(new Error(message, options), { name, stack })
}
