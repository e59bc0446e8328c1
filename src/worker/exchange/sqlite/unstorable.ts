import { hasCode } from '../../../api/error.ts'
import type { LeftOut } from '../../../api/exchange.ts'
import { ftsContent } from '../../../tables/schema/introspect.ts'
import { fold, namesIn, splitList, tokenize } from '../../../tables/sql/tokens.ts'

/** The tables in which each module keeps a virtual table's data. */
const SHADOWS = new Map([
  ['fts3', ['content', 'segments', 'segdir', 'stat']],
  ['fts4', ['content', 'segments', 'segdir', 'docsize', 'stat']],
  ['fts5', ['content', 'data', 'idx', 'docsize', 'config']],
  ...['rtree', 'rtree_i32', 'geopoly'].map((module): [string, string[]] => [module, ['node', 'parent', 'rowid']]),
])

/** The virtual tables of a file that a store cannot hold, and all that needs them. Show it objects in their order. */
export class Unstorable {
  readonly #leftOut: LeftOut[]
  readonly #names = new Set<string>()
  readonly #shadows = new Set<string>()

  constructor(leftOut: LeftOut[]) {
    this.#leftOut = leftOut
  }

  /** Whether this table is left out, or is the inside of one that is. */
  has(name: string): boolean {
    return this.#names.has(fold(name)) || this.#shadows.has(fold(name))
  }

  /** Whether to leave out the object that this statement creates. If so, the result names it. */
  excludes(type: string, name: string, sql: string): boolean {
    if (this.has(name)) return true
    const why = /^CREATE\s+VIRTUAL/i.test(sql)
      ? this.#virtual(name, sql)
      : type === 'table'
        ? undefined
        : this.#needs(sql)
    if (!why) return false
    if (type !== 'trigger') this.#names.add(fold(name))
    this.#leftOut.push({ what: `The ${type} "${name}"`, why, ...(type === 'table' && { table: name }) })
    return true
  }

  #virtual(name: string, sql: string): string | undefined {
    try {
      ftsContent(sql)
      return undefined
    } catch (error) {
      if (!hasCode(error, 'UNSUPPORTED')) throw error
    }
    const module = fold([...tokenize(splitList(sql).before)].at(-1)?.value ?? '')
    // With content=, a table named as that shadow is the user's own.
    const ends = SHADOWS.get(module)?.filter((end) => end !== 'content' || !/\bcontent\s*=/i.test(sql))
    for (const end of ends ?? []) this.#shadows.add(fold(`${name}_${end}`))
    return `a virtual table of ${module}, which cannot be stored`
  }

  #needs(sql: string): string | undefined {
    if (this.#names.size === 0) return undefined
    const needed = [...namesIn(sql)].find((name) => this.has(name))
    return needed && `it needs "${needed}"`
  }
}
