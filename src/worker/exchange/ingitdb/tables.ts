import { toValue } from '../../../tables/sql/cell.ts'
import { fold, quoteName } from '../../../tables/sql/tokens.ts'
import { literal } from '../sqlite/literal.ts'
import { type Column, columnsOf, own } from './columns.ts'
import type { Definition } from './definitions.ts'
import { fault } from './folder.ts'
import type { Entry } from './records.ts'

/** A collection with all its records, as a table. */
export class CollectionTable {
  readonly name: string
  readonly definition: Definition
  readonly entries: readonly Entry[]
  readonly #parent: CollectionTable | undefined
  readonly #columns: readonly Column[]
  /** One column for each collection above it, and then its own. */
  readonly #key: readonly string[]
  readonly #keys = new Set<string>()

  constructor(definition: Definition, entries: readonly Entry[], parent: CollectionTable | undefined) {
    this.name = definition.id.replaceAll('.', '_')
    this.definition = definition
    this.entries = entries
    this.#parent = parent
    const repeatsKey = entries.every(({ fields, keys }) => String(own(fields, 'id') ?? keys.at(-1)) === keys.at(-1))
    this.#columns = columnsOf(definition, entries).filter(({ name }) => name !== 'id' || !repeatsKey)
    const taken = new Set(this.#columns.map(({ name }) => fold(name)))
    const free = (name: string): string => {
      if (taken.has(fold(name))) return free(`_${name}`)
      taken.add(fold(name))
      return name
    }
    const above = parent ? [...parent.#key.slice(0, -1), `${parent.definition.name}_id`] : []
    this.#key = [...above, 'id'].map(free)
    for (const { keys, file } of entries) {
      if (this.#keys.has(keys.join('\0'))) throw fault(file, `another record has the key "${keys.at(-1)}"`)
      this.#keys.add(keys.join('\0'))
    }
  }

  createSql(all: readonly CollectionTable[]): string {
    const lines = this.#key.map((name) => `${quoteName(name)} TEXT NOT NULL`)
    for (const column of this.#columns) {
      const target = this.#target(column, all)
      const parts = [
        quoteName(column.name),
        column.sqlType,
        column.required && 'NOT NULL',
        target ? target.#reference : '',
      ]
      lines.push(parts.filter(Boolean).join(' '))
    }
    lines.push(`PRIMARY KEY ${listOf(this.#key)}`)
    if (this.#parent) lines.push(`FOREIGN KEY ${listOf(this.#key.slice(0, -1))} ${this.#parent.#reference}`)
    return `CREATE TABLE IF NOT EXISTS ${quoteName(this.name)} (\n  ${lines.join(',\n  ')}\n)`
  }

  insertSql(all: readonly CollectionTable[]): string[] {
    const targets = this.#columns.map((column) => this.#target(column, all))
    const names = listOf([...this.#key, ...this.#columns.map(({ name }) => name)])
    return this.entries.map((entry) => {
      const values = this.#columns.map((column, i) => {
        const [cell, target] = [column.cellOf(entry), targets[i]]
        if (cell !== null && target && !target.#keys.has(String(toValue(cell)))) {
          const cause = `"${column.name}" refers to "${toValue(cell)}", which "${target.definition.id}" does not have`
          throw fault(entry.file, `in the record "${entry.keys.at(-1)}", ${cause}`)
        }
        return literal(cell)
      })
      return `INSERT INTO ${quoteName(this.name)} ${names} VALUES (${[...entry.keys.map(literal), ...values]})`
    })
  }

  get #reference(): string {
    return `REFERENCES ${quoteName(this.name)} ${listOf(this.#key)}`
  }

  /** The id is looked for in the collection's own namespace first, and then in each one round it. */
  #target({ name, references }: Column, all: readonly CollectionTable[]): CollectionTable | undefined {
    if (references === undefined) return undefined
    for (let scope = this.definition.namespace; ; scope = scope.replace(/[^.]*\.$/, '')) {
      const found = all.find((table) => !table.#parent && table.definition.id === scope + references)
      if (found) return found
      if (!scope) {
        throw fault(this.definition.file, `"${name}" refers to "${references}", which is no listed collection`)
      }
    }
  }
}

const listOf = (names: readonly string[]) => `(${names.map(quoteName).join(', ')})`
