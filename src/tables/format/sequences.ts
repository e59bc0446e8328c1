import { messageOf, OffshootError } from '../../api/error.ts'
import { withoutBom } from '../../primitives/bytes.ts'
import { eachMember } from './json-members.ts'
import { decodeCell } from './line.ts'
import type { Rowid } from './notes.ts'

export const SEQUENCES = 'sequences.json'

/** By table id: the AUTOINCREMENT counters that are above their table's highest key. The others go without saying. */
export type Sequences = ReadonlyMap<string, Rowid>

export function encodeSequences(sequences: Sequences): string {
  const members = [...sequences].map(([id, value]) => `  ${JSON.stringify(id)}: ${value}`)
  return `{\n${members.sort().join(',\n')}\n}\n`
}

export function decodeSequences(text: string): Sequences {
  const sequences = new Map<string, Rowid>()
  try {
    eachMember(withoutBom(text), (id, raw) => {
      const value = decodeCell(raw)
      if (typeof value !== 'bigint' && !Number.isInteger(value)) throw new Error(`"${id}" is not an integer`)
      sequences.set(id, value as Rowid)
    })
  } catch (error) {
    throw new OffshootError('CORRUPT', `A tenant's ${SEQUENCES} cannot be read: ${messageOf(error)}.`)
  }
  return sequences
}
