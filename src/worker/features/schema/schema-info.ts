import type { IndexInfo, SchemaInfo } from '../../../api/schema.ts'
import type { SchemaObject } from '../../../tables/schema/introspect.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import { tableInfo, tableInfos } from '../../../tables/schema/table-info.ts'
import { splitList, tokenize } from '../../../tables/sql/tokens.ts'
import { shownState } from '../../core/access.ts'
import { resolve } from '../../core/revisions.ts'
import type { Caller, Served } from '../../core/store.ts'
import { changesBetween } from './change-history.ts'

export const schemaInfo: Served<SchemaInfo> = {
  async changes(caller, { since } = {}) {
    const { queue, states } = caller.store
    const state = await queue.read(() => shownState(caller))
    const before =
      since === undefined || since instanceof Date ? states.empty : await states.at(await resolve(caller, since))
    return (await changesBetween(caller, before, state)).filter(
      ({ timestamp }) => !(since instanceof Date) || timestamp > since,
    )
  },

  tables: (caller) => about(caller, tableInfos),

  table: (caller, name) => about(caller, (schema) => tableInfo(schema, schema.requireTable(name))),

  views: (caller) =>
    about(caller, ({ objects, tables }) => [
      ...objects
        .filter(({ type }) => type === 'view')
        .map(({ name, sql }) => ({ name, sql: queryOf(sql), materialized: false })),
      ...tables.flatMap(({ name, view }) => (view ? [{ name, sql: view, materialized: true }] : [])),
    ]),

  indexes: (caller, table) =>
    about(caller, (schema) => {
      const only = table === undefined ? undefined : schema.requireTable(table)
      const indexes = schema.objects.filter(
        (object) => object.type === 'index' && (!only || schema.table(object.table) === only),
      )
      return indexes.map(indexInfo)
    }),
}

const about = <T>(caller: Caller, tell: (schema: Schema) => T): Promise<T> =>
  caller.store.queue.read(async () => tell((await shownState(caller)).schema))

const queryOf = (view: string) => view.slice([...tokenize(view)].find(({ keyword }) => keyword === 'AS')?.end).trim()

export function indexInfo({ name, table, sql }: SchemaObject): IndexInfo {
  const columns = splitList(sql).items.map((term) => {
    const [first, second] = tokenize(term)
    return second === undefined || /^(ASC|DESC|COLLATE)$/.test(second.keyword) ? (first?.value as string) : term
  })
  return { name, table, columns, unique: sql.startsWith('CREATE UNIQUE'), sql }
}
