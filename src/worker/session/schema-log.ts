import type { ChangeType } from '../../api/schema.ts'
import type { ChangeRecord } from '../../tables/schema/change-log.ts'
import { hasConstantDefault } from '../../tables/schema/column.ts'
import type { Identities } from '../../tables/schema/identity.ts'
import { introspect } from '../../tables/schema/introspect.ts'
import { referencesOf } from '../../tables/schema/reference.ts'
import { identityOf, Schema } from '../../tables/schema/schema.ts'
import { canFail } from '../../tables/schema/schema-text.ts'
import type { Column, Table } from '../../tables/schema/table.ts'
import type { Command, Ddl } from '../../tables/sql/command.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { fold, tokenize } from '../../tables/sql/tokens.ts'

/** What a transaction has done to the schema so far. Immutable, so that a savepoint can keep one. */
export interface SchemaLog {
  readonly schema: Schema
  readonly records: readonly ChangeRecord[]
  /** The ids of tables whose rows may not satisfy the new schema in other tenants. */
  readonly risked: readonly string[]
}

/** Adds the statement that has just run on `db`. */
export function afterDdl(db: SqlDatabase, log: SchemaLog, command: Command, migration: string | undefined): SchemaLog {
  const before = log.schema
  const ddl = command.action.kind === 'ddl' ? command.action : undefined
  const structure = introspect(db, before)
  const renamed = ddl?.verb === 'ALTER' && structure.tables.every(({ sql }) => sql !== before.table(ddl.name)?.sql)
  const schema = new Schema(structure, renamed ? afterRename(before, ddl) : before.identities)
  if (!ddl || schema.equals(before)) return schema.equals(before) ? log : { ...log, schema }

  const { type, sql = command.sql, details, risked = [] } = describe(ddl, before, schema)
  const record: ChangeRecord = {
    type,
    sql,
    details: { ...details, migration },
    checked: risked.length > 0 || undefined,
  }
  const dropped = log.records.findLast((r) => r.type === 'DROP_VIEW' && fold(r.details.name) === fold(details.name))
  const records =
    type === 'CREATE_VIEW' && dropped
      ? [...log.records.filter((other) => other !== dropped), { ...record, type: 'UPDATE_VIEW' as const }]
      : [...log.records, record]
  return { schema, records, risked: [...log.risked, ...risked.map(({ id }) => id)] }
}

/** The words of an ALTER TABLE after the table's name, without the optional COLUMN. */
function alteration({ rest }: Ddl): { verb: string; words: string[]; constraint: boolean } {
  const [verb, ...tokens] = rest
  const named = tokens[0]?.keyword === 'COLUMN' ? tokens.slice(1) : tokens
  const words = named.filter(({ keyword }) => keyword !== 'TO').map(({ value }) => value)
  return { verb: verb?.keyword ?? '', words, constraint: /^(CONSTRAINT|CHECK)$/.test(tokens[0]?.keyword ?? '') }
}

const columnNamed = (table: Table | undefined, name = '') => table?.columns.find((c) => fold(c.name) === fold(name))

function afterRename(before: Schema, ddl: Ddl): Identities {
  const table = before.table(ddl.name)
  const { verb, words } = alteration(ddl)
  if (!table || verb !== 'RENAME') return before.identities
  const [from = '', to] = words
  const identity = identityOf(table)
  const tables = new Map(before.identities.tables)
  if (to === undefined) {
    tables.delete(table.name)
    tables.set(from, identity)
  } else {
    const columns = new Map(Array.from(identity.columns, ([name, id]) => [fold(name) === fold(from) ? to : name, id]))
    tables.set(table.name, { ...identity, columns })
  }
  return { ...before.identities, tables }
}

interface Description extends Pick<ChangeRecord, 'type' | 'details'> {
  readonly sql?: string | undefined
  readonly risked?: readonly Table[]
}

function describe(ddl: Ddl, before: Schema, after: Schema): Description {
  if (ddl.verb === 'ALTER') return describeAlter(ddl, after)
  const type: ChangeType = `${ddl.verb}_${ddl.object}`
  const schema = ddl.verb === 'CREATE' ? after : before
  const table = ddl.object === 'TABLE' ? schema.table(ddl.name) : undefined
  const object = schema.object(ddl.name, ddl.object === 'TABLE' ? 'fts' : (fold(ddl.object) as 'index'))
  const name = table?.name ?? object?.name ?? ddl.name
  const details = { name, table: object?.type === 'view' ? undefined : object?.table }
  if (ddl.verb === 'DROP') {
    const children = referencesOf(before).filter(({ parent, child }) => table && parent === table && child !== table)
    return { type: table?.view ? 'DROP_VIEW' : type, details, risked: children.map(({ child }) => child) }
  }
  const on = object?.type === 'index' ? after.table(object.table) : undefined
  // A collection's documents are always JSON, so reading a field of them cannot fail.
  const safe = on?.collection && /^CREATE INDEX .*\(json_extract\(doc, '[^()]*'\)\)$/s.test(object?.sql ?? '')
  const indexed = object && !safe && canFail(object.sql) ? on : undefined
  // What SQLite keeps is the same with or without IF NOT EXISTS, and holds none of the rows of an AS SELECT.
  return { type, sql: (table ?? object)?.sql, details, risked: indexed ? [indexed] : [] }
}

function describeAlter(ddl: Ddl, after: Schema): Description {
  const { verb, words, constraint } = alteration(ddl)
  const [name = '', to] = words
  const table = after.table(ddl.name)
  if (verb === 'RENAME' && to === undefined) return { type: 'RENAME_TABLE', details: { name: ddl.name, to: name } }
  const details = { name, table: table?.name }
  if (verb === 'RENAME') return { type: 'RENAME_COLUMN', details: { ...details, to } }
  if (verb === 'DROP' && !constraint) return { type: 'DROP_COLUMN', details }
  const column = verb === 'ADD' && !constraint ? columnNamed(table, name) : undefined
  const risked = table && (!column || additionCanFail(table, column, ddl)) ? [table] : []
  return column ? { type: 'ADD_COLUMN', details, risked } : { type: 'ALTER_TABLE', details: { name: ddl.name }, risked }
}

function additionCanFail(table: Table, column: Column, { rest }: Ddl): boolean {
  const says = (word: string) => rest.some(({ keyword }) => keyword === word)
  const hasValue = column.default !== null && tokenize(column.default).next().value?.keyword !== 'NULL'
  if (says('CHECK') || column.generated || !hasConstantDefault(column)) return true
  return hasValue ? says('REFERENCES') || table.strict : column.notNull
}
