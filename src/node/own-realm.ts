import { types } from 'node:util'
import type { Connection } from '../api/connection.ts'

/**
 * jsdom and test runners have their own Uint8Array, ArrayBuffer and Date, or replace the global ones, and `instanceof`
 * then fails. This gives the engine each argument in the classes that it knows, as posting it to a worker would.
 */
export function inOwnRealm(connection: Connection): Connection {
  completeBlob()
  return {
    call: (scope, feature, method, args) =>
      connection.call(adopt(scope, new Set()), feature, method, adopt(args, new Set())),
    close: () => connection.close(),
  }
}

/** The Blob of jsdom 26 can only be read through a FileReader. */
function completeBlob(): void {
  Blob.prototype.arrayBuffer ??= function (this: Blob) {
    return new Promise((resolve, reject) => {
      const reader = new FileReader()
      reader.onload = () => resolve(reader.result as ArrayBuffer)
      reader.onerror = () => reject(reader.error)
      reader.readAsArrayBuffer(this)
    })
  }
}

/** Returns `value` itself unless something in it is foreign. `within` has the objects that it lies in. */
function adopt<T>(value: T, within: Set<unknown>): T {
  if (typeof value !== 'object' || value === null || within.has(value) || within.size > 1000) return value
  const prototype = Object.getPrototypeOf(value)
  const isArray = Array.isArray(value)
  if (!isArray && prototype && Object.getPrototypeOf(prototype)) return adoptInstance(value) as T
  let copy = isArray || !prototype || prototype === Object.prototype ? undefined : { ...value }
  within.add(value)
  for (const key of Object.keys(value) as (keyof T & string)[]) {
    const item = adopt(value[key], within)
    if (Object.is(item, value[key])) continue
    copy ??= (isArray ? [...value] : { ...value }) as T & object
    ;(copy as T)[key] = item
  }
  within.delete(value)
  return copy ?? value
}

function adoptInstance(value: object): object {
  if (value instanceof Uint8Array || value instanceof ArrayBuffer || value instanceof Date) return value
  if (types.isUint8Array(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  if (types.isArrayBuffer(value)) return new Uint8Array(value)
  return types.isDate(value) ? new Date(value.getTime()) : value
}
