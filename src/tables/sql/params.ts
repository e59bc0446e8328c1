import { invalid, messageOf } from '../../api/error.ts'
import type { Params } from '../../api/sql.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'
import { type Cell, fitsInteger, integer, real, WholeReal } from './cell.ts'
import type { Command } from './command.ts'

/** Turns a caller's value into a cell. `what` names it in an error. */
export function toCell(value: unknown, what: string): Cell {
  if (value === null || typeof value === 'string') return value
  if (typeof value === 'boolean') return Number(value)
  if (typeof value === 'number') {
    if (Number.isNaN(value)) throw invalid(`${what} is NaN, which SQLite cannot store. Pass null instead.`)
    return Number.isSafeInteger(value) ? value + 0 : real(value)
  }
  if (typeof value === 'bigint') {
    if (!fitsInteger(value)) throw invalid(`${what} does not fit in 64 bits. Store it as text instead.`)
    return integer(value)
  }
  if (value instanceof Uint8Array || value instanceof WholeReal) return value
  if (value instanceof ArrayBuffer) return new Uint8Array(value)
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw invalid(`${what} is an invalid Date.`)
    return value.toISOString()
  }
  if (Array.isArray(value) || isPlainObject(value)) return toJson(value, what)
  const kind = value === undefined ? 'undefined' : `a ${Object.prototype.toString.call(value).slice(8, -1)}`
  throw invalid(`${what} is ${kind}. Pass null, a number, bigint, string, boolean, Date, Uint8Array, array or object.`)
}

/** As `JSON.stringify`, but it refuses what that would empty or garble. */
export function toJson(value: unknown, what: string): string {
  try {
    return JSON.stringify(value, (_, item: unknown) => {
      const lossy = typeof item === 'object' && item !== null && !Array.isArray(item) && !isPlainObject(item)
      if (lossy) throw new Error(`it holds a ${Object.prototype.toString.call(item).slice(8, -1)}`)
      return item
    })
  } catch (error) {
    throw invalid(`${what} cannot be stored as JSON: ${messageOf(error)}`)
  }
}

/** The values for each command of a script. Those of an array are used up in order; named ones are shared. */
export function bindParams(commands: readonly Command[], params: Params | undefined): Cell[][] {
  if (isPlainObject(params)) return commands.map(({ variables }) => variables.map((name) => namedCell(params, name)))
  const values: unknown = params ?? []
  if (!Array.isArray(values)) throw invalid('The parameters must be an array, or an object of named values.')
  const needed = commands.reduce((count, { variables }) => count + variables.length, 0)
  if (values.length !== needed) {
    throw invalid(`The SQL takes ${needed} parameter${needed === 1 ? '' : 's'}, but was given ${values.length}.`)
  }
  let used = 0
  return commands.map(({ variables }) =>
    variables.map(() => {
      const value = values[used++]
      return typeof value === 'string' || (Number.isSafeInteger(value) && value !== 0)
        ? value
        : toCell(value, `Parameter ${used}`)
    }),
  )
}

function namedCell(params: Record<string, unknown>, name: string | undefined): Cell {
  if (name === undefined) throw invalid('The SQL has a ? parameter, so pass the values as an array.')
  const key = Object.hasOwn(params, name) ? name : name.slice(1)
  if (!Object.hasOwn(params, key)) throw invalid(`No value was given for the parameter ${name}.`)
  return toCell(params[key], `Parameter ${name}`)
}
