import { invalid, OffshootError } from '../../api/error.ts'
import type { MergeRule } from '../../api/schema.ts'
import { fold } from '../sql/tokens.ts'
import {
  bornAs,
  encodeIdentities,
  freshId,
  type Identities,
  NO_IDENTITIES,
  sortedSet,
  type TableIdentity,
} from './identity.ts'
import { type SchemaObject, STORED_PRAGMAS, type Structure } from './introspect.ts'
import { endStatement } from './schema-text.ts'
import type { Table, TableStructure } from './table.ts'

/** A branch's schema at one time: what SQLite says of it, and the identities that SQL does not hold. Immutable. */
export class Schema implements Structure {
  static readonly empty = new Schema({ tables: [], objects: [], pragmas: { application_id: 0, user_version: 0 } })

  readonly tables: readonly Table[]
  readonly objects: readonly SchemaObject[]
  readonly pragmas: Structure['pragmas']
  readonly identities: Identities
  /** The content of `schema/schema.sql`. */
  readonly sql: string
  /** The content of `schema/tables.json`. */
  readonly json: string | undefined
  readonly #byName: ReadonlyMap<string, Table>

  /** Whatever `identities` does not know gets a new id, and whatever only it knows is retired. */
  constructor(structure: Structure, identities: Identities = NO_IDENTITIES) {
    const known = [...identities.tables.values()].map(({ id }) => id)
    const taken = new Set([...known, ...identities.retired])
    this.tables = structure.tables.map((table) =>
      identify(table, identities.tables.get(table.name) ?? bornAs(freshId(table.name, taken))),
    )
    this.objects = structure.objects
    this.pragmas = structure.pragmas
    const alive = new Set(this.tables.map(({ id }) => id))
    this.identities = {
      tables: new Map(this.tables.map((table) => [table.name, identityOf(table)])),
      retired: sortedSet([...taken].filter((id) => !alive.has(id))),
    }
    this.#byName = new Map(this.tables.map((table) => [fold(table.name), table]))
    const pragmas = STORED_PRAGMAS.filter((name) => this.pragmas[name] !== 0)
    this.sql = [
      ...[...this.tables, ...this.objects].map(({ sql }) => endStatement(sql)),
      ...pragmas.map((name) => `PRAGMA ${name} = ${this.pragmas[name]};\n`),
    ].join('\n')
    this.json = encodeIdentities(this.identities)
  }

  equals(other: Schema): boolean {
    return this === other || (this.sql === other.sql && this.json === other.json)
  }

  table(name: string): Table | undefined {
    return this.#byName.get(name) ?? this.#byName.get(fold(name))
  }

  requireTable(name: string): Table {
    if (typeof name !== 'string') throw invalid('A table name must be a string.')
    const table = this.table(name)
    if (!table) throw new OffshootError('NOT_FOUND', `There is no table "${name}".`, { table: name })
    return table
  }

  object(name: string, type: SchemaObject['type']): SchemaObject | undefined {
    return this.objects.find((object) => object.type === type && fold(object.name) === fold(name))
  }

  /** The same schema, with some of one table's identity replaced. */
  withIdentity(name: string, change: Partial<TableIdentity>): Schema {
    const table = this.requireTable(name)
    const tables = new Map(this.identities.tables).set(table.name, { ...identityOf(table), ...change })
    return new Schema(this, { ...this.identities, tables })
  }
}

function identify(table: TableStructure, { id, was, columns, retired, merge, collection, view }: TableIdentity): Table {
  const taken = new Set([...columns.values(), ...retired])
  const fields = table.fieldNames.map((name) => ({ name, id: columns.get(name) ?? freshId(name, taken) }))
  for (const field of fields) taken.delete(field.id)
  const rules = new Map(
    fields.flatMap((field) => (merge?.has(field.id) ? [[field.id, merge.get(field.id) as MergeRule]] : [])),
  )
  return { ...table, id, was, fields, retired: sortedSet(taken), merge: rules, collection, view }
}

export function identityOf({ id, was, fields, retired, merge, collection, view }: Table): TableIdentity {
  return { id, was, columns: new Map(fields.map((field) => [field.name, field.id])), retired, merge, collection, view }
}
