import type { Value } from '../../api/sql.ts'
import { sameBytes, toText } from '../../primitives/bytes.ts'

/** A REAL with no fraction, which as a plain number would pass for an INTEGER. */
export class WholeReal {
  readonly value: number

  constructor(value: number) {
    this.value = value
  }
}

/** TEXT that is not valid UTF-8, which SQLite allows. */
export class RawText {
  readonly bytes: Uint8Array

  constructor(bytes: Uint8Array) {
    this.bytes = bytes
  }
}

/**
 * A SQLite value with its exact type, in one spelling only. An INTEGER is a number if it is safe and else a bigint;
 * any other number is a REAL.
 */
export type Cell = Value | WholeReal | RawText

export const real = (value: number): Cell => (Number.isInteger(value) ? new WholeReal(value) : value)

export const integer = (value: bigint): number | bigint => (Number.isSafeInteger(Number(value)) ? Number(value) : value)

export const fitsInteger = (value: bigint): boolean => BigInt.asIntN(64, value) === value

export function toValue(cell: Cell): Value {
  if (cell instanceof WholeReal) return cell.value
  return cell instanceof RawText ? toText(cell.bytes) : cell
}

export function sameCell(a: Cell | undefined, b: Cell | undefined): boolean {
  if (a === b) return true
  if (typeof a !== 'object' || typeof b !== 'object') return false
  if (a instanceof WholeReal) return b instanceof WholeReal && Object.is(a.value, b.value)
  if (a instanceof RawText) return b instanceof RawText && sameBytes(a.bytes, b.bytes)
  return a instanceof Uint8Array && b instanceof Uint8Array && sameBytes(a, b)
}

export function sameCells(a: readonly Cell[] | null | undefined, b: readonly Cell[] | null | undefined): boolean {
  return a && b ? a.length === b.length && a.every((cell, i) => sameCell(cell, b[i])) : !a && !b
}
