import { type Document, isAlias, isCollection, isNode, isPair, isScalar, type Node, type Scalar } from 'yaml'
import { messageOf, OffshootError } from '../../../api/error.ts'
import { type Cell, real } from '../../../tables/sql/cell.ts'
import { badFile } from '../faults.ts'
import { readNumber } from './numbers.ts'
import { Spelled } from './value.ts'

/** Aliases may make a document this many times as large, or give it this many nodes. */
const MOST_GROWTH = 100
const ALWAYS_ALLOWED = 1_000_000

type LineAt = (offset?: number) => number

/**
 * A document's value, with each number as its exact cell. One that a number would not keep, such as 007, is text. With
 * `spelled`, numbers and booleans come with their spelling.
 */
export function contentOf(document: Document, lineAt: LineAt, spelled = false): unknown {
  const error = document.errors.find(({ code }) => code === 'TAB_AS_INDENT') ?? document.errors[0]
  if (error) throw badFile(`this is not valid YAML: ${error.message}.`, { line: lineAt(error.pos[0]) })
  resolve(document, lineAt, (scalar) => {
    const { value, source = '' } = scalar
    if (typeof value !== 'number' && typeof value !== 'boolean') return
    const cell = typeof value === 'number' ? numberOf(value, source) : Number(value)
    if (spelled && typeof cell !== 'string') scalar.value = new Spelled(cell, source, true)
    else if (typeof value === 'number') scalar.value = cell
  })
  try {
    return document.toJS()
  } catch (cause) {
    throw badFile(`this YAML cannot be read: ${messageOf(cause)}.`, { line: lineAt(document.range?.[0]) })
  }
}

function numberOf(value: number, source: string): Cell {
  if (/\.inf$/i.test(source)) return value
  return readNumber(source, '.') ?? (/^[-+]?\d\.\d*(e[-+]?\d+)?$/i.test(source) ? real(value) : source)
}

/**
 * Puts each anchor's node in the place of its aliases, and visits each scalar value. The library limits the number of
 * aliases, of which a real file has one a row. This limits what they expand to.
 */
function resolve(document: Document, lineAt: LineAt, visit: (scalar: Scalar) => void): void {
  const anchors = new Map<string, { node: Node; size?: number }>()
  let written = 0
  let expanded = 0

  function walk(node: unknown, isKey = false): unknown {
    written++
    expanded++
    if (isPair(node)) return Object.assign(node, { key: walk(node.key, true), value: walk(node.value) })
    if (isAlias(node)) {
      const anchor = anchors.get(node.source)
      const cause = anchor ? 'is within its own anchor' : 'has no anchor above it'
      if (!anchor?.size) throw badFile(`the alias *${node.source} ${cause}.`, { line: lineAt(node.range?.[0]) })
      expanded += anchor.size
      return anchor.node
    }
    if (!isNode(node)) return node
    const before = expanded
    const anchor: { node: Node; size?: number } = { node }
    if (node.anchor) anchors.set(node.anchor, anchor)
    if (isCollection(node)) node.items = node.items.map((item) => walk(item))
    else if (isScalar(node) && !isKey) visit(node)
    else if (isScalar(node) && typeof node.value === 'number') node.value = node.source
    anchor.size = expanded - before + 1
    return node
  }

  walk(document.contents)
  const max = Math.max(ALWAYS_ALLOWED, written * MOST_GROWTH)
  if (expanded <= max) return
  throw new OffshootError('LIMIT', `The aliases in this YAML expand to over ${max} values. Write them out.`, { max })
}
