import { OffshootError } from '../../api/error.ts'
import { fold } from '../sql/tokens.ts'
import type { Schema } from './schema.ts'
import { keyNames, type Table } from './table.ts'

/** A foreign key with its columns looked up. A position is -1 for a generated column. */
export interface Reference {
  readonly child: Table
  /** Undefined if there is no such table. */
  readonly parent: Table | undefined
  readonly from: readonly string[]
  readonly to: readonly string[]
  readonly cascades: boolean
  readonly fromPositions: readonly number[]
  readonly toPositions: readonly number[]
}

const cache = new WeakMap<Schema, readonly Reference[]>()

export function referencesOf(schema: Schema): readonly Reference[] {
  const known = cache.get(schema)
  if (known) return known
  const positions = (table: Table | undefined, names: readonly string[]) =>
    names.map((name) => table?.fieldNames.findIndex((field) => fold(field) === fold(name)) ?? -1)
  const references = schema.tables.flatMap((child) =>
    child.foreignKeys.flatMap(({ parent: name, from, to: named, cascades }) => {
      const parent = schema.table(name)
      const to = named.length > 0 || !parent ? named : keyNames(parent)
      const isUnknown = (column: string) => !parent?.columns.some((own) => fold(own.name) === fold(column))
      // SQLite refuses every write that meets a key which fits nothing, so there is nothing to keep.
      if (parent && (to.length !== from.length || to.some(isUnknown))) return []
      return {
        child,
        parent,
        from,
        to,
        cascades,
        fromPositions: positions(child, from),
        toPositions: positions(parent, to),
      }
    }),
  )
  cache.set(schema, references)
  return references
}

export function missingParent(table: string, parent: string): OffshootError {
  const message = `FOREIGN KEY constraint failed: a row of "${table}" refers to a row that "${parent}" does not have.`
  return new OffshootError('CONSTRAINT', message, { table, parent })
}
