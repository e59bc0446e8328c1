import { hasCode } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { History } from '../../git/repo/history/history.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { isStamped, timeOf } from '../../git/repo/stamp.ts'
import { Lru } from '../../primitives/lru.ts'
import { TENANTS } from '../format/manifest.ts'
import { checkFormat } from '../format/marker.ts'
import { RowCaster } from '../schema/row-caster.ts'
import { Schema } from '../schema/schema.ts'
import { SchemaFiles } from '../schema/schema-files.ts'
import type { Sqlite } from '../sql/sqlite.ts'
import { type Report, stop } from './problem.ts'
import { State } from './state.ts'
import { tidy } from './tidy.ts'

/** Reads commits as states, and keeps the recent ones. */
export class States {
  /** The state before the first commit. */
  readonly empty: State
  readonly caster: RowCaster
  readonly #objects: Objects
  readonly #history: History
  readonly #schemas: SchemaFiles
  readonly #cache = new Lru<Oid, State>(128)

  constructor(objects: Objects, history: History, sqlite: Sqlite) {
    this.#objects = objects
    this.#history = history
    this.#schemas = new SchemaFiles(sqlite)
    this.caster = new RowCaster(sqlite)
    const { caster } = this
    this.empty = new State({ commit: undefined, time: 0, tree: undefined, schema: Schema.empty, objects, caster })
  }

  async at(commit: Oid | undefined): Promise<State> {
    if (commit === undefined) return this.empty
    return this.#cache.get(commit) ?? this.remember(await this.read(commit, stop))
  }

  /**
   * For looking through history, which may hold a broken commit that a later one corrected. Rows that cannot be read
   * are left out, and a commit that cannot be read at all counts as its parent.
   */
  async leniently(commit: Oid | undefined): Promise<State> {
    for (let oid = commit; oid !== undefined; [oid] = await this.#history.parents(oid)) {
      const skipBroken = (error: unknown) => {
        if (!hasCode(error, 'CORRUPT', 'FORMAT', 'LIMIT') || 'oid' in error.details) throw error
        return undefined
      }
      const state = (await this.at(oid).catch(skipBroken)) ?? (await this.read(oid, () => {}).catch(skipBroken))
      if (state) return state
    }
    return this.empty
  }

  remember(state: State): State {
    return this.#cache.set(state.commit as Oid, state, state.tidying ? 16 : 1)
  }

  /** Reads a commit afresh. `report` hears of each hand-written row that cannot be read; those are left out. */
  async read(oid: Oid, report: Report, objects = this.#objects): Promise<State> {
    const commit = await objects.commit(oid)
    const { tree } = commit
    await checkFormat(objects, tree)
    const schema = await this.#schemas.read(objects, tree)
    const raw = new State({ commit: oid, time: timeOf(commit), tree, schema, objects, caster: this.caster })
    // A tree with no schema and no tenants, such as a lone README, has nothing to tidy.
    if (isStamped(commit) || (schema === Schema.empty && !(await objects.tree(tree)).get(TENANTS))) return raw
    let { time } = raw
    let base = objects === this.#objects ? (await this.#history.parents(oid))[0] : commit.parents[0]
    for (; base !== undefined; [base] = await this.#history.parents(base)) {
      const parent = await objects.commit(base)
      if (isStamped(parent)) break
      time = timeOf(parent)
    }
    // Defaults take the time of the first commit in a run of hand edits, so they stay put as the run grows.
    return tidy(raw, await this.at(base), time, report)
  }
}
