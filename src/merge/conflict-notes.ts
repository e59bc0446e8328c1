import type { Conflict } from '../api/merging.ts'
import type { Row, Value } from '../api/sql.ts'
import type { Oid } from '../git/formats/object.ts'
import type { Objects } from '../git/repo/objects.ts'
import { ShallowError } from '../git/repo/shallow-error.ts'
import { addTo } from '../primitives/collections.ts'
import { MAIN } from '../tables/format/manifest.ts'
import type { StoredConflict, TenantNotes } from '../tables/format/notes.ts'
import { NOTES_HEADER, readNotes, unpack } from '../tables/format/notes.ts'
import { keyNames, publicRow, ROWID } from '../tables/schema/table.ts'
import { sameCell } from '../tables/sql/cell.ts'
import type { Edit } from '../tables/state/edit.ts'
import type { State } from '../tables/state/state.ts'
import type { TenantState } from '../tables/state/tenant-state.ts'
import { cipherFor, unlock } from '../tables/state/unlock.ts'
import type { MergeHost } from './host.ts'
import { WHOLE_TENANT } from './tenants/tenant-merge.ts'

/** Conflicts that take less than this are stored whole. */
const WHOLE_BYTES = 128_000
/** Of more than that, only cells up to these lengths are. */
const LONGEST = { contested: 1000, other: 48 }
const SLOTS = ['base', 'ours', 'theirs', 'resolved'] as const

const lengthOf = (value: Value) => (typeof value === 'string' || value instanceof Uint8Array ? value.length : 8)
const cellsOf = (conflict: Conflict) => SLOTS.flatMap((slot) => Object.values(conflict[slot] ?? {}))

/**
 * Puts conflicts into a commit's notes. One over rows or attachments is as secret as its tenant; others go with the
 * main tenant, which never is. `sources` are the commit's ancestors, where long cells can be found again.
 */
export async function noteConflicts(
  host: MergeHost,
  edit: Edit,
  conflicts: readonly Conflict[],
  sources: readonly State[],
): Promise<void> {
  const isLarge = conflicts.flatMap(cellsOf).reduce<number>((sum, value) => sum + lengthOf(value), 0) > WHOLE_BYTES
  const byOwner = new Map<string, Conflict[]>()
  for (const conflict of conflicts) {
    addTo(
      byOwner,
      conflict.table !== WHOLE_TENANT && (await edit.tenant(conflict.tenant)) ? conflict.tenant : MAIN,
      conflict,
    )
  }
  for (const [name, own] of byOwner) {
    const tenant = await unlock(host, (await edit.tenant(name)) as TenantState)
    const versions: [string, TenantState][] = [['', tenant]]
    for (const source of isLarge ? sources : []) {
      const version = source.commit && (await source.tenant(name))
      if (version) versions.push([source.commit as Oid, await unlock(host, version)])
    }
    const stored: StoredConflict[] = []
    for (const conflict of own)
      stored.push(isLarge && conflict.tenant === name ? await shortened(conflict, versions) : conflict)
    await edit.note(name, { conflicts: stored }, tenant.cipher)
  }
}

async function shortened(conflict: Conflict, versions: readonly [string, TenantState][]): Promise<StoredConflict> {
  const stored = { ...conflict, omitted: {} as NonNullable<StoredConflict['omitted']> }
  for (const slot of SLOTS) {
    const row = conflict[slot]
    const isLong = ([column, value]: [string, Value]) =>
      lengthOf(value) > LONGEST[conflict.columns.includes(column) ? 'contested' : 'other']
    const wanted = new Map(Object.entries(row ?? {}).filter(isLong))
    const found = new Map<string, string>()
    for (const [commit, tenant] of versions) {
      const other = found.size < wanted.size ? await rowIn(tenant, conflict, row as Row) : undefined
      for (const [column, value] of other ? wanted : []) {
        const isKey = keyNames(tenant.schema.requireTable(conflict.table)).includes(column)
        if (!isKey && !found.has(column) && sameCell(other?.[column], value)) found.set(column, commit)
      }
    }
    if (!row || found.size === 0) continue
    stored[slot] = Object.fromEntries(Object.entries(row).filter(([column]) => !found.has(column)))
    stored.omitted[slot] = Object.keys(row).map((column) => [column, found.get(column) ?? null])
  }
  return stored
}

/** A version of the tenant's row with the key that `row` has. */
export async function rowIn(tenant: TenantState, { table: name, key }: Conflict, row: Row): Promise<Row | null> {
  const table = tenant.schema.table(name)
  if (!table) return null
  const cells = table.fieldNames.map(
    (field) => row[field] ?? (field === ROWID && table.keyedByRowid ? (key as Value) : null),
  )
  return publicRow(table, await (await tenant.files(table)).find(cells))
}

/** The conflicts in a commit's notes on the tenants that `mayRead` allows and whose keys are at hand, with whole rows. */
export async function readConflicts(
  host: MergeHost,
  objects: Objects,
  commit: Oid,
  mayRead: (tenant: string, packed: unknown) => boolean = () => true,
): Promise<Conflict[]> {
  const object = await objects.commit(commit)
  // Most notes only list picked keys, and are not worth parsing.
  if (!/"(conflicts|sealed)":/.test(object.headers[NOTES_HEADER] ?? '')) return []
  const conflicts: Conflict[] = []
  for (const [tenant, packed] of readNotes(object)) {
    const cipher = mayRead(tenant, packed) ? cipherFor(host, packed) : undefined
    for (const { omitted = {}, ...conflict } of (cipher && (await unpack<TenantNotes>(packed, cipher)).conflicts) ??
      []) {
      for (const slot of SLOTS) {
        const columns = omitted[slot]
        if (columns) conflict[slot] = await lengthened(host, commit, conflict, conflict[slot] as Row, columns)
      }
      conflicts.push(conflict)
    }
  }
  return conflicts
}

async function lengthened(
  host: MergeHost,
  commit: Oid,
  conflict: Conflict,
  row: Row,
  columns: readonly (readonly [string, string | null])[],
): Promise<Row> {
  const sources = new Map<string | null, Row | null>([[null, row]])
  for (const [, source] of columns) {
    if (sources.has(source)) continue
    if (source && !(await host.storage.has(source))) throw new ShallowError()
    const tenant = await (await host.states.at(source || commit)).tenantOrNew(conflict.tenant)
    sources.set(source, await rowIn(await unlock(host, tenant), conflict, row))
  }
  return Object.fromEntries(columns.map(([column, source]) => [column, sources.get(source)?.[column] ?? null]))
}
