import { nodeAt } from '../../git/repo/paths.ts'
import { MAIN, sameFields } from '../../tables/format/manifest.ts'
import { writesRows } from '../../tables/schema/migration-files.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { SCHEMA_FOLDER } from '../../tables/schema/schema-files.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { parseScript } from '../../tables/sql/command.ts'
import type { Edit } from '../../tables/state/edit.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { TenantWriter } from '../../tables/state/tenant-writer.ts'
import { unlock } from '../../tables/state/unlock.ts'
import type { Rehearsal } from '../host.ts'
import { align } from './align.ts'
import type { Upgrade } from './merge-versions.ts'
import type { Accepted } from './refused-rows.ts'
import { runOnWhatItAccepts, unlessRefused } from './refused-rows.ts'
import type { EarlierRun, ReplayedTenant, ReplayRequest } from './replay.ts'

/** Whether SQL may give another value each time. */
const VARIES =
  /\b(uuid7|random|randomblob|now|current_(time|date|timestamp))\b|\b(date|time|datetime|julianday|unixepoch)\s*\(\s*\)|\bstrftime\b/i

/** Runs one migration on the tenants of one state. */
export class TenantReplayer {
  readonly #job: Upgrade
  readonly #request: ReplayRequest
  readonly #earlier: readonly EarlierRun[]
  #onMain: Promise<Accepted | undefined> | undefined

  constructor(job: Upgrade, request: ReplayRequest) {
    this.#job = job
    this.#request = request
    this.#earlier = request.earlier
  }

  /** Gives `edit` the schema that the migration leaves. False if it does not run on this one. */
  async migrateSchema(edit: Edit): Promise<boolean> {
    const { old } = this.#request
    const folderOf = async ({ objects, tree }: State) => (await nodeAt(objects, tree, [SCHEMA_FOLDER])) ?? null
    for (const { before, after } of this.#earlier.filter(({ pure }) => pure)) {
      if ((await folderOf(before))?.oid !== (await folderOf(old))?.oid) continue
      edit.replaceSchema(after.schema, await folderOf(after))
      return true
    }
    const { rehearsal } = (await this.#attempt((await old.tenant(MAIN)) as TenantState)) ?? {}
    if (rehearsal) await edit.setSchema(rehearsal.schema, rehearsal.records)
    return !!rehearsal
  }

  async migrate(stored: TenantState, schema: Schema): Promise<ReplayedTenant | undefined> {
    const { host } = this.#job
    const { migration, old } = this.#request
    if (stored.name !== MAIN && !parseScript(migration.sql).some(writesRows))
      return { tenant: stored, takenFrom: 'old' }
    const unchanged = await this.#asItWas(stored, schema)
    if (unchanged) return unchanged

    const accepted = await this.#attempt(stored)
    if (!accepted) return undefined
    const { input, filled, rehearsal } = accepted
    const probe = this.#mayVary(rehearsal)
      ? await host.rehearse(filled, migration, true).catch(unlessRefused)
      : undefined
    const tenant = await unlock(host, stored)
    const alignment = await align(this.#job, { migration, old, tenant, rehearsal, probe, earlier: this.#earlier })
    const written = await this.#write(input.with({ schema: rehearsal.schema }), rehearsal, alignment.rows)
    return { tenant: written, alignment, input: input.tree === stored.tree ? undefined : input }
  }

  /** The tenant as a run left it, if nothing has come since and no other run has rows to tell from its own. */
  async #asItWas(stored: TenantState, schema: Schema): Promise<ReplayedTenant | undefined> {
    const versions = []
    for (const run of this.#earlier) {
      versions.push({
        run,
        before: await run.before.tenant(stored.name),
        after: await run.after.tenantUnder(stored.names),
      })
    }
    const source = versions.find(
      ({ run, before }) => run.pure && before && before.tree === stored.tree && run.after.schema.equals(schema),
    )
    const tenant = source?.after
    const agree = versions.every(
      ({ before, after }) => !after?.tree || (after.tree === tenant?.tree && before?.tree === stored.tree),
    )
    if (!source || !tenant || !agree) return undefined
    // Devices that began apart have each made the main tenant's rows, so those are followed into every run.
    const isShared = tenant.name === MAIN && versions.some(({ run, after }) => run !== source.run && after?.tree)
    return isShared ? { tenant } : { tenant, takenFrom: source.run }
  }

  #attempt(stored: TenantState): Promise<Accepted | undefined> {
    const attempt = async () => {
      const { host } = this.#job
      const { input, after } = this.#earlier[0] as EarlierRun
      const known = (await input.tenantUnder(stored.names)) ?? input.newTenant(stored.name)
      return runOnWhatItAccepts(
        this.#job,
        this.#request.migration,
        await unlock(host, stored),
        await unlock(host, known),
        after,
      )
    }
    if (stored.name !== MAIN) return attempt()
    this.#onMain ??= attempt()
    return this.#onMain
  }

  #mayVary({ schema, rows }: Rehearsal): boolean {
    const { migration, old } = this.#request
    const triggers = [...old.schema.objects, ...schema.objects].filter(
      ({ type }) => type === 'trigger' || type === 'view',
    )
    const texts = [migration.sql, ...triggers.map(({ sql }) => sql)]
    const usesDefaults = texts.some((sql) => /\b(insert|replace)\b/i.test(sql))
    return [...texts, ...(usesDefaults ? Array.from(rows.keys(), ({ sql }) => sql) : [])].some((sql) =>
      VARIES.test(sql),
    )
  }

  /** Each table starts from an earlier run's files if it can, so that only those which differ are written. */
  async #write(
    start: TenantState,
    { sequences }: Rehearsal,
    rows: ReadonlyMap<Table, readonly Tuple[]>,
  ): Promise<TenantState> {
    const { host, graph } = this.#job
    const writer = new TenantWriter(graph.draft, start)
    const found = await (this.#earlier[0] as EarlierRun).after.tenantUnder(start.names)
    const model = found && (await unlock(host, found))
    for (const table of start.schema.tables) {
      const own = await start.files(table)
      if (!rows.has(table) && own.current) continue
      const twin = model?.cipher.id === start.cipher.id ? model.schema.table(table.name) : undefined
      const files = twin?.id === table.id && twin.sql === table.sql ? await model?.files(twin) : undefined
      if (files?.tree && sameFields(files.fields, table.fields)) writer.setFolder(table, files.tree)
      else await writer.clear(table)
      await writer.replace(table, rows.get(table) ?? (await own.rows()))
    }
    await writer.setSequences(sequences)
    return writer.finish()
  }
}
