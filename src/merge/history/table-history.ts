import type { Oid } from '../../git/formats/object.ts'
import { ATTACHMENTS } from '../../tables/format/attachment-layout.ts'
import { fieldSources, match } from '../../tables/schema/match.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { diffRows, projection, type Version } from '../../tables/state/row-diff.ts'
import { unlock } from '../../tables/state/unlock.ts'
import type { Merge } from '../context.ts'
import { NO_ROWS } from '../rows/versions.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import type { ReplayNotes } from './replay-notes.ts'
import { Step, type Unnumber, unnumbering } from './step.ts'

/** One table of one tenant in past commits, read as the merged table. */
export class TableHistory {
  readonly merge: Merge
  readonly table: Table
  readonly replays: ReplayNotes
  readonly #job: TenantJob
  readonly #numberedBy: readonly (readonly string[] | undefined)[]

  /** `numberedBy` has, for each position that holds rowids, all the ids of the table that they belong to. */
  constructor(job: TenantJob, table: Table, numberedBy: readonly (readonly string[] | undefined)[] = []) {
    this.merge = job.merge
    this.table = table
    this.replays = job.replays
    this.#job = job
    this.#numberedBy = numberedBy
  }

  /** The same table as a commit defines it, with the columns that it has lost since. */
  async asOf(commit: Oid): Promise<TableHistory | undefined> {
    const then = match([this.table], (await this.merge.graph.stateAt(commit)).schema.tables).get(this.table)
    return (
      then &&
      new TableHistory(
        this.#job,
        then,
        fieldSources(this.table, then).map((source) => this.#numberedBy[source]),
      )
    )
  }

  /** A commit's row with the key of `row`. */
  async rowAt(commit: Oid, row: Tuple): Promise<Tuple | undefined> {
    return this.#find(await this.#version(commit), row)
  }

  /** A step for each parent that the commit has its rows from. */
  async steps(commit: Oid): Promise<Map<Oid, Step>> {
    const steps = new Map<Oid, Step>()
    for (const [index, parent] of await this.#job.lineage.sources(commit)) {
      steps.set(parent, await this.#step(commit, parent, index))
    }
    return steps
  }

  async #step(commit: Oid, parent: Oid, index: number): Promise<Step> {
    const before = await this.#version(parent)
    const changes = await diffRows(this.table, before, await this.#version(commit))
    const unnumber: (Unnumber | undefined)[] = []
    for (const ids of this.#numberedBy) {
      unnumber.push(ids && unnumbering(await this.#job.lineage.numberings(commit, index, ids)))
    }
    return new Step(this.table, (row) => this.#find(before, row), changes, unnumber)
  }

  async #find({ files, project }: Version, row: Tuple): Promise<Tuple | undefined> {
    const found = await files?.find(projection(this.table, files.table, () => files.table.fields.map(() => null))(row))
    return found && (project?.(found) ?? found)
  }

  async #version(commit: Oid): Promise<Version> {
    const { merge, table } = this
    const state = await merge.graph.stateAt(commit)
    const tenant = await state.tenantUnder(this.#job.names)
    const then = table === ATTACHMENTS ? table : match([table], state.schema.tables).get(table)
    if (!tenant || !then) return NO_ROWS
    const files = await (await unlock(merge.host, tenant)).files(then)
    const place = projection(then, table, () => state.caster.defaults(table))
    return { files, project: (row) => this.replays.canonical(place(row)) }
  }
}
