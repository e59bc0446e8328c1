import { OffshootError } from '../../api/error.ts'
import type { LogEntry, LogOptions } from '../../api/history.ts'
import { ownTenant, shownState, unlock } from '../core/access.ts'
import { parentsOf, resolve } from '../core/revisions.ts'
import type { Caller } from '../core/store.ts'
import { ATTACHMENTS } from '../format/attachment-layout.ts'
import { encodeLine } from '../format/line.ts'
import { Lru } from '../git/lru.ts'
import type { Oid } from '../git/object.ts'
import { timeOf } from '../repo/stamp.ts'
import { counterpart } from '../schema/match.ts'
import { namedKey, ROWID, type Table, type Tuple } from '../schema/table.ts'
import { projection } from '../state/row-diff.ts'
import type { State } from '../state/state.ts'
import { checkCount, commitsSince } from './commit-walk.ts'
import { invalid } from './conditions.ts'
import { keyCells } from './record-sql.ts'

export async function log(caller: Caller, options: LogOptions = {}): Promise<LogEntry[]> {
  const { store } = caller
  const { limit = Number.POSITIVE_INFINITY, since, from, table, key } = options
  checkCount(limit, 'limit')
  if (table === undefined && key !== undefined) throw invalid('log() takes a key only together with a table.')
  const state = await store.queue.read(async () =>
    from === undefined ? shownState(caller) : store.states.at(await resolve(caller, from)),
  )
  const changes = table === undefined ? undefined : await changeTest(caller, state, options)
  const entries: LogEntry[] = []
  for await (const id of limit > 0 ? commitsSince(caller, state.commit, since) : []) {
    if (changes && !(await changes(id))) continue
    const commit = await store.objects.commit(id)
    const { parents, message, author } = commit
    entries.push({
      id,
      parents: [...parents],
      message,
      author: { name: author.name, email: author.email },
      date: new Date(timeOf(commit)),
    })
    if (entries.length >= limit) break
  }
  return entries
}

/** As in git, a merge counts only if the table or row differs from what every parent has. */
async function changeTest(
  caller: Caller,
  head: State,
  { table: name, key }: LogOptions,
): Promise<(commit: Oid) => Promise<boolean>> {
  const { store } = caller
  const { manifest } = await ownTenant(caller, head)
  const { table, tables } = await findTable(caller, head, name as string)
  const keyed = key === undefined ? undefined : keyedRow(head, table, key)

  const contentAt = async (commit: Oid): Promise<string> => {
    const state = await store.states.at(commit)
    const then = table === ATTACHMENTS ? table : counterpart(table, tables, state.schema.tables)
    const tenant = (await Promise.all([manifest.name, ...manifest.was].map((n) => state.tenant(n)))).find(Boolean)
    if (!then || !keyed) return then ? `${then.sql} ${await tenant?.folder(then)}` : ''
    const convert = (a: Table, b: Table) =>
      a === b ? (row: Tuple) => row : projection(a, b, () => state.shaper.defaults(b))
    const row = tenant && (await (await (await unlock(store, tenant)).files(then)).find(convert(table, then)(keyed)))
    return row ? encodeLine(table.fieldNames, convert(then, table)(row)) : ''
  }
  const recent = new Lru<Oid, Promise<string>>(64)
  const content = (commit: Oid) => recent.get(commit) ?? recent.set(commit, contentAt(commit))
  return async (commit) => {
    const parents = await Promise.all((await parentsOf(store, commit)).map(content))
    return !(parents.length > 0 ? parents : ['']).includes(await content(commit))
  }
}

/** The table as the newest commit that has it defines it, so a dropped table still has a log. */
async function findTable(
  caller: Caller,
  head: State,
  name: string,
): Promise<{ table: Table; tables: readonly Table[] }> {
  if (name === ATTACHMENTS.name) return { table: ATTACHMENTS, tables: [] }
  for await (const commit of commitsSince(caller, head.commit, undefined)) {
    const { schema } = await caller.store.states.at(commit)
    const table = schema.table(String(name))
    if (table) return { table, tables: schema.tables }
  }
  throw new OffshootError('NOT_FOUND', `There has never been a table "${name}".`, { table: name })
}

function keyedRow({ shaper }: State, table: Table, key: unknown): Tuple {
  const parts = namedKey(table)
  const names = parts
    .map(({ position }) => table.fieldNames[position] as string)
    .map((n) => (n === ROWID ? 'rowid' : n))
  const cells = keyCells(table.name, names, key as object)
  return shaper.shape(
    table,
    table.fields.map((_, i) => cells[parts.findIndex(({ position }) => position === i)] ?? null),
  )
}
