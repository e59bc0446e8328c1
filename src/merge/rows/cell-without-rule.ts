import { byText } from '../../primitives/collections.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'
import { compactJson, eachMember, indentJson } from '../../tables/format/json-members.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { mergeText } from '../files/text-merge.ts'
import { pickSide, type Side, type Three } from '../sides.ts'

/** A value that both sides changed, with as much of each change as fits. Where they clash, `winner` has its way. */
export interface MergedCell {
  readonly clashed: boolean
  value(winner: Side): Cell
}

export function mergeCell(cells: Three<Cell>): MergedCell {
  const { base, ours, theirs } = cells
  const clash: MergedCell = { clashed: true, value: (winner) => cells[winner] }
  if (typeof ours !== 'string' || typeof theirs !== 'string') return clash
  const before = base === null ? '{}' : base
  if (typeof before !== 'string') return clash
  const text = base === null ? undefined : mergeText(before, ours, theirs)
  const byLine = text === undefined ? clash : { clashed: false, value: () => text }
  if (![before, ours, theirs].every(isJsonObject)) {
    // Lines that are each fine can make broken JSON together.
    return text !== undefined && isJson(ours) && isJson(theirs) && !isJson(text) ? clash : byLine
  }

  const raw = { base: compactJson(before), ours: compactJson(ours), theirs: compactJson(theirs) }
  const isValid = text !== undefined && isJson(text)
  // An object that repeats a key cannot be merged by key without losing one.
  if (Object.values(raw).some(repeatsKey)) return isValid ? byLine : clash
  const merged = { ours: mergeJson(raw, 'ours') as string, theirs: mergeJson(raw, 'theirs') as string }
  const clashed = merged.ours !== merged.theirs
  if (!clashed && isValid && !repeatsKey(compactJson(text)) && sortedJson(text) === sortedJson(merged.ours))
    return byLine
  const indent = [ours, theirs].every((one) => one.includes('\n')) ? /\n([ \t]+)/.exec(ours)?.[1] : undefined
  return { clashed, value: (winner) => (indent ? indentJson(merged[winner], indent) : merged[winner]) }
}

function repeatsKey(raw: string): boolean {
  if (raw[0] !== '{') return false
  const members: [string, string][] = []
  eachMember(raw, (name, value) => members.push([name, value]))
  return new Map(members).size < members.length || members.some(([, value]) => repeatsKey(value))
}

/** Equal for texts that hold the same members, in whatever order. */
export function sortedJson(text: string): string {
  const sorted = (_: string, value: unknown) =>
    isPlainObject(value) ? Object.fromEntries(Object.entries(value).sort(([x], [y]) => byText(x, y))) : value
  return JSON.stringify(JSON.parse(text), sorted)
}

/** Works on the exact text of each value, so numbers keep their digits. Undefined stands for a missing member. */
function mergeJson(raw: Three<string | undefined>, winner: Side): string | undefined {
  const side = pickSide(raw)
  if (side) return raw[side]
  const { base, ours = '', theirs = '' } = raw
  if ([base ?? '{}', ours, theirs].every((text) => text[0] === '{')) {
    const [was, left, right] = [membersOf(base ?? '{}'), membersOf(ours), membersOf(theirs)]
    const members = [...new Set([...left.keys(), ...right.keys()])].flatMap((name) => {
      const value = mergeJson({ base: was.get(name), ours: left.get(name), theirs: right.get(name) }, winner)
      return value === undefined ? [] : `${JSON.stringify(name)}:${value}`
    })
    return `{${members.join()}}`
  }
  const strings = [base, ours, theirs].every((text) => text?.[0] === '"')
  const text = strings ? mergeText(JSON.parse(base as string), JSON.parse(ours), JSON.parse(theirs)) : undefined
  return text === undefined ? raw[winner] : JSON.stringify(text)
}

function membersOf(object: string): Map<string, string> {
  const members = new Map<string, string>()
  eachMember(object, (name, raw) => members.set(name, raw))
  return members
}

export const isJsonObject = (text: string): boolean => text.trimStart()[0] === '{' && isJson(text)

export function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}
