import { hasCode } from '../../../api/error.ts'
import type { Upkeep } from '../../../api/upkeep.ts'
import { parseTagTarget } from '../../../git/formats/commit.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { FOLDER, SUBMODULE } from '../../../git/formats/tree.ts'
import { Draft } from '../../../git/repo/draft.ts'
import { trustingRows } from '../../../tables/replica/checks.ts'
import { readCounters } from '../../../tables/replica/counters.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import { introspect } from '../../../tables/schema/introspect.ts'
import { Schema } from '../../../tables/schema/schema.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { TenantWriter } from '../../../tables/state/tenant-writer.ts'
import type { Caller, Store } from '../../core/store.ts'
import { shownReplica } from '../../session/run.ts'

export async function verify(caller: Caller): ReturnType<Upkeep['verify']> {
  const { store } = caller
  const problems = await store.queue.read(() => checkDatabase(caller).catch(asProblem))
  problems.push(...(await store.storage.check().catch(asProblem)), ...(await missingObjects(store).catch(asProblem)))
  return { ok: problems.length === 0, problems }
}

function asProblem(error: unknown): string[] {
  if (!hasCode(error, 'CORRUPT')) throw error
  return [error.message]
}

/** Compares the SQL database with its commit, and lets SQLite check it. */
async function checkDatabase(caller: Caller): Promise<string[]> {
  const replica = await shownReplica(caller)
  const { db } = replica
  const tenant = replica.tenant as TenantState
  const { schema } = tenant
  const problems: string[] = []
  if (new Schema(introspect(db)).sql !== schema.sql) problems.push('The schema in SQLite differs from the commit.')
  for (const table of schema.tables) {
    const writer = new TenantWriter(new Draft(tenant.objects), tenant)
    const before = (await writer.files(table)).tree
    await writer.replace(table, db.all(TableSql.of(table).select))
    if ((await writer.files(table)).tree !== before) {
      problems.push(`The rows of "${table.name}" in SQLite differ from the commit.`)
    }
    // An FTS4 index is left out: it is only as current as the user's triggers keep it.
    const results = await trustingRows(db, [table], () =>
      db.all('SELECT * FROM pragma_integrity_check(?)', [table.name]),
    )
    for (const [result] of results) if (result !== 'ok') problems.push(String(result))
  }
  const stored = await tenant.sequences()
  for (const [id, value] of readCounters(db, schema)) {
    if (value !== stored.get(id)) {
      problems.push(`The AUTOINCREMENT counter of "${id}" differs from the commit.`)
    }
  }
  // It is only a cache, so the next call builds it afresh.
  if (problems.length > 0) {
    replica.nowHolds(undefined)
    await caller.store.images.remove(tenant.name)
    return problems
  }
  return db
    .exec('PRAGMA main.foreign_key_check')
    .map(([table, , parent]) => `A row of "${table}" lacks its row in "${parent}".`)
}

/** Walks all that the refs reach. */
async function missingObjects({ storage, objects, history }: Store): Promise<string[]> {
  const problems: string[] = []
  const seen = new Set<Oid>(storage.refs.values())
  const waiting = Array.from(seen, (oid) => ({ oid, isFile: false }))
  const reach = (oid: Oid, isFile = false) => seen.has(oid) || (seen.add(oid) && waiting.push({ oid, isFile }))
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const { oid, isFile } = next
    const object = isFile ? await storage.has(oid) : await storage.read(oid)
    if (!object) problems.push(`The git object ${oid} is missing.`)
    if (typeof object !== 'object') continue
    if (object.type === 'tag') reach(parseTagTarget(object.bytes))
    if (object.type === 'commit') {
      for (const link of [...(await history.parents(oid)), (await objects.commit(oid)).tree]) reach(link)
    }
    if (object.type !== 'tree') continue
    for (const entry of (await objects.tree(oid)).entries) {
      if (entry.mode !== SUBMODULE) reach(entry.oid, entry.mode !== FOLDER)
    }
  }
  return problems
}
