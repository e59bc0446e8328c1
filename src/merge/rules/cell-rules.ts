import type { MergeRule } from '../../api/schema.ts'
import type { Value } from '../../api/sql.ts'
import { toBytes, toHex } from '../../primitives/bytes.ts'
import { byText } from '../../primitives/collections.ts'
import { arrayElements, compactJson } from '../../tables/format/json-members.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { fitsInteger, integer, real, toValue } from '../../tables/sql/cell.ts'
import type { MergedCell } from '../rows/cell-without-rule.ts'
import { isJson, sortedJson } from '../rows/cell-without-rule.ts'
import { byNumber } from '../rows/tuples.ts'
import type { Side, Three } from '../sides.ts'
import { byCorner, startingWith } from '../sides.ts'
import { mergeWords } from './words.ts'

/** Merges a cell that both sides have written. Undefined if the values do not suit the rule, such as text in a `sum`. */
export function mergeByRule(
  rule: MergeRule | undefined,
  cells: Three<Cell>,
  established: Side,
): MergedCell | undefined {
  const { base, ours, theirs } = cells
  const settled = (cell: Cell | undefined) => (cell === undefined ? undefined : { clashed: false, value: () => cell })
  switch (rule) {
    case 'sum':
      return settled(sum(base ?? 0, ours, theirs))
    case 'max':
    case 'min':
      if (ours === null || theirs === null) return settled(ours ?? theirs)
      return settled(compareCells(ours, theirs) > 0 === (rule === 'max') ? ours : theirs)
    case 'set':
      return settled(mergeSets(cells, established))
    case 'text': {
      const texts = byCorner((corner) => cells[corner] ?? '')
      return Object.values(texts).every((text) => typeof text === 'string')
        ? mergeWords(texts as Three<string>, established)
        : undefined
    }
    default:
      return undefined
  }
}

/** `ours + theirs - base`, exact for integers. As in SQLite, one that overflows becomes a REAL. */
function sum(...cells: [base: Cell, ours: Cell, theirs: Cell]): Cell | undefined {
  if (cells.every((cell) => Number.isInteger(cell) || typeof cell === 'bigint')) {
    const [base = 0n, ours = 0n, theirs = 0n] = cells.map((cell) => BigInt(cell as Rowid))
    const total = ours + theirs - base
    return fitsInteger(total) ? integer(total) : real(Number(total))
  }
  const [base = Number.NaN, ours = Number.NaN, theirs = Number.NaN] = cells
    .map(toValue)
    .map((value) => (typeof value === 'number' || typeof value === 'bigint' ? Number(value) : undefined))
  const total = ours + theirs - base
  return Number.isNaN(total) ? undefined : real(total)
}

/** In SQLite's order: numbers, then text, then blobs. */
function compareCells(a: Cell, b: Cell): number {
  const [left, right] = [toValue(a), toValue(b)]
  const rank = (value: Value) => (typeof value === 'string' ? 1 : value instanceof Uint8Array ? 2 : 0)
  if (rank(left) === 0 && rank(right) === 0) return byNumber(left as Rowid, right as Rowid)
  const bytes = (value: Value) => toHex(value instanceof Uint8Array ? value : toBytes(String(value)))
  return rank(left) - rank(right) || byText(bytes(left), bytes(right))
}

/** Keeps each element's exact text, so that numbers keep their digits. */
function mergeSets(cells: Three<Cell>, established: Side): string | undefined {
  const sets = byCorner((corner) => elementsOf(cells[corner] ?? '[]'))
  const { base, ours, theirs } = sets
  if (!base || !ours || !theirs) return undefined
  const all = new Map(startingWith(established).flatMap((side) => [...(sets[side] ?? [])]))
  const kept = [...all].filter(([element]) => !base.has(element) || (ours.has(element) && theirs.has(element)))
  return `[${kept.map(([, raw]) => raw).join()}]`
}

function elementsOf(cell: Cell): Map<string, string> | undefined {
  if (typeof cell !== 'string' || cell.trimStart()[0] !== '[' || !isJson(cell)) return undefined
  return new Map(
    arrayElements(compactJson(cell)).map((raw) => [
      /^["{[]/.test(raw) && !/\d{16}/.test(raw) ? sortedJson(raw) : raw,
      raw,
    ]),
  )
}
