import { compactJson, eachMember } from '../../tables/format/json-members.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { pickSide, type Side, type Three } from '../sides.ts'
import { mergeText } from '../text-merge.ts'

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
  if ([before, ours, theirs].every(isJsonObject)) {
    const raw = { base: compactJson(before), ours: compactJson(ours), theirs: compactJson(theirs) }
    const value = (winner: Side) => mergeJson(raw, winner) as string
    return { clashed: value('ours') !== value('theirs'), value }
  }
  const text = base === null ? undefined : mergeText(before, ours, theirs)
  // Lines that are each fine can make broken JSON together.
  if (text === undefined || (isJson(ours) && isJson(theirs) && !isJson(text))) return clash
  return { clashed: false, value: () => text }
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

function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}
