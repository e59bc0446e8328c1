import { type Fact, PARENTS, stem } from './model.ts'

/** Knows what each acknowledged call wrote and what it replaced, and nothing of how merges work. */
export class Oracle {
  readonly #written = new Map<string, Fact & { times: number }>()
  readonly #replaced = new Set<string>()
  /** A row under a new key may count as a new row, which a delete made elsewhere does not reach. */
  readonly #rekeyed = new Set<string>()

  /** Takes one device's facts from before and after one of its own calls. */
  acknowledge(before: Map<string, Fact>, after: Map<string, Fact>) {
    for (const text of before.keys()) if (!after.has(text)) this.#replaced.add(text)
    for (const [text, fact] of after) {
      const old = before.get(text)
      if (!old) this.#written.set(text, { ...fact, times: (this.#written.get(text)?.times ?? 0) + 1 })
      else if (old.key !== fact.key) this.#rekeyed.add(fact.row)
    }
  }

  /** What is wrong with the final facts, given the recorded conflicts. */
  faults(final: Map<string, Fact>, conflicts): string[] {
    const faults = []
    for (const [text, { value }] of final) {
      // This also catches a child under another parent, and an edit that landed on another row.
      if (!this.#written.has(text) && value !== 'unset') faults.push(`nobody wrote ${text}`)
    }
    for (const [text, fact] of this.#written) {
      if (fact.value === 'unset') continue
      const [present, replaced] = [final.has(text), this.#replaced.has(text)]
      if (!present && !replaced && !conflicts.some((c) => holds(c, fact))) faults.push(`lost ${text}`)
      const mayReturn = fact.times > 1 || [fact.row, ...fact.row.split('+')].some((row) => this.#rekeyed.has(row))
      if (present && replaced && !mayReturn && !conflicts.some((c) => concerns(c, fact))) faults.push(`revived ${text}`)
    }
    return faults
  }
}

const byStem = (row) => Object.fromEntries(Object.entries(row ?? {}).map(([name, value]) => [stem(name), value]))

function holds(conflict, { table, row, column, value }: Fact) {
  if (stem(conflict.table) !== table) return false
  // The user chose the side that had dropped the column.
  if (conflict.kind === 'schema') return conflict.columns.map(stem).includes(column)
  return [conflict.ours, conflict.theirs].map(byStem).some((cells) => {
    if (table === 'tagging') return cells[column] === value
    return cells.mark === row && (column in PARENTS ? cells[column] !== null : cells[column] === value)
  })
}

function concerns(conflict, { table, row, column, value }: Fact) {
  if (stem(conflict.table) !== table) return false
  const versions = [conflict.base, conflict.ours, conflict.theirs].map(byStem)
  return conflict.kind === 'schema' || versions.some((cells) => cells.mark === row || cells[column] === value)
}
