import { invalid, OffshootError } from '../../../api/error.ts'
import type { LogEntry, LogOptions } from '../../../api/history.ts'
import type { Key } from '../../../api/records.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { dateOf } from '../../../git/repo/stamp.ts'
import { Lru } from '../../../primitives/lru.ts'
import { ATTACHMENTS } from '../../../tables/format/attachment-layout.ts'
import { encodeLine } from '../../../tables/format/line.ts'
import { counterpart } from '../../../tables/schema/match.ts'
import { keyNames, ROWID, rowWithKey, type Table, type Tuple } from '../../../tables/schema/table.ts'
import { projection } from '../../../tables/state/row-diff.ts'
import type { State } from '../../../tables/state/state.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { unlock } from '../../../tables/state/unlock.ts'
import { ownTenant, shownState } from '../../core/access.ts'
import { parentsOf, resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'
import { keyCells } from '../sql/record-sql.ts'
import { checkCount, commitsSince } from './commit-walk.ts'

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
      date: new Date(dateOf(commit, store.now())),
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
  const { names } = await ownTenant(caller, head)
  const { table, tables } = await findTable(caller, head, name as string)
  const keyed = key === undefined ? undefined : keyedRow(head, table, key)

  /** Text that is the same for two commits just when the table or row is. */
  const contentAt = async (commit: Oid): Promise<string> => {
    const state = await store.states.leniently(commit)
    const then = table === ATTACHMENTS ? table : counterpart(table, tables, state.schema.tables)
    if (!then) return ''
    const tenant = await state.tenantUnder(names)
    if (!keyed) return (table === ATTACHMENTS ? '' : then.sql) + ((await tenant?.folder(then)) ?? '')
    const row = tenant && (await findRow(await unlock(store, tenant), then, table, keyed))
    return row ? encodeLine(table.fieldNames, row) : ''
  }
  const recent = new Lru<Oid, Promise<string>>(64)
  const content = (commit: Oid) => recent.get(commit) ?? recent.set(commit, contentAt(commit))
  return async (commit) => {
    const parents = await Promise.all((await parentsOf(store, commit)).map(content))
    return !(parents.length > 0 ? parents : ['']).includes(await content(commit))
  }
}

/** Looks a row up at a time when `table` was `then`, and gives it as `table` has it. */
async function findRow(tenant: TenantState, then: Table, table: Table, keyed: Tuple): Promise<Tuple | undefined> {
  const convert = (row: Tuple, from: Table, to: Table) => projection(from, to, () => tenant.caster.defaults(to))(row)
  const row = await (await tenant.files(then)).find(convert(keyed, table, then))
  return row && convert(row, then, table)
}

/** The table as the newest commit that has it defines it, so a dropped table still has a log. */
async function findTable(
  caller: Caller,
  head: State,
  name: string,
): Promise<{ table: Table; tables: readonly Table[] }> {
  if (name === ATTACHMENTS.name) return { table: ATTACHMENTS, tables: [] }
  for await (const commit of commitsSince(caller, head.commit, undefined)) {
    const { schema } = await caller.store.states.leniently(commit)
    const table = schema.table(String(name))
    if (table) return { table, tables: schema.tables }
  }
  throw new OffshootError('NOT_FOUND', `There has never been a table "${name}".`, { table: name })
}

function keyedRow({ caster }: State, table: Table, key: Key): Tuple {
  const names = keyNames(table).map((name) => (name === ROWID ? 'rowid' : name))
  return caster.cast(table, rowWithKey(table, keyCells(table.name, names, key)))
}
