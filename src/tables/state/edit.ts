import type { Migration } from '../../api/schema.ts'
import type { Author } from '../../api/sql.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { editTree, fileNode, folderNode, type Node, type Path, type PathEdit } from '../../git/repo/paths.ts'
import { stampHeaders } from '../../git/repo/stamp.ts'
import type { Cipher } from '../format/layout.ts'
import { MAIN, tenantPath } from '../format/manifest.ts'
import type { Format } from '../format/marker.ts'
import { ATTRIBUTES, ATTRIBUTES_BYTES, checkFormat, MARKER, markerBytes } from '../format/marker.ts'
import { NOTES_HEADER, type Notes, pack, type TenantNotes } from '../format/notes.ts'
import { type ChangeRecord, changeEdits } from '../schema/change-log.ts'
import { migrationEdits } from '../schema/migration-files.ts'
import type { Schema } from '../schema/schema.ts'
import { SCHEMA_FOLDER, schemaEdits } from '../schema/schema-files.ts'
import { State } from './state.ts'
import type { TenantState } from './tenant-state.ts'

export interface CommitDetails {
  readonly message: string
  readonly author: Author
  readonly now: number
  /** The further parents. A merge is a commit even if it changes nothing. */
  readonly merged?: readonly State[] | undefined
  /** Set to make a commit even if it changes nothing. */
  readonly always?: boolean
  readonly headers?: Readonly<Record<string, string>>
}

/** The next commit after `parent`, while it is being made. */
export class Edit {
  readonly draft: Draft
  readonly parent: State
  readonly #edits: PathEdit[] = []
  /** Undefined for one that is removed. */
  readonly #tenants = new Map<string, TenantState | undefined>()
  readonly #notes = new Map<string, { notes: TenantNotes; packed: unknown }>()
  #schema: Schema
  #start: State
  #format: Format | undefined

  constructor(draft: Draft, parent: State) {
    this.draft = draft
    this.parent = parent
    this.#schema = parent.schema
    this.#start = parent
    draft.adopt(parent.tidying?.draft)
  }

  get schema(): Schema {
    return this.#schema
  }

  set(path: Path, node: Node | null): void {
    this.#edits.push([path, node])
  }

  async setSchema(schema: Schema, records: readonly ChangeRecord[] = []): Promise<void> {
    if (!schema.equals(this.#schema)) this.#edits.push(...schemaEdits(this.draft, schema))
    this.#schema = schema
    if (records.length > 0) this.#edits.push(...(await changeEdits(this.draft, this.parent.tree, records)))
  }

  /** Records that a migration has run. */
  addMigration(migration: Migration): void {
    this.#edits.push(...migrationEdits(this.draft, migration))
    if (migration.breaking) this.mark(2)
  }

  /** Takes another commit's schema folder whole, with its changes and migrations. */
  replaceSchema(schema: Schema, folder: Node | null): void {
    this.#schema = schema
    this.set([SCHEMA_FOLDER], folder)
  }

  /** Takes another commit's whole tree. Call it first. */
  replaceTree(state: State): void {
    this.draft.adopt(state.tidying?.draft)
    this.#start = state
    this.#schema = state.schema
  }

  /** Makes the tree a store of at least this format, even if it holds nothing else. */
  mark(format: Format = 1): void {
    if (format > (this.#format ?? 0)) this.#format = format
  }

  /** A tenant as the edit has it so far. */
  async tenant(name: string): Promise<TenantState | undefined> {
    return this.#tenants.has(name)
      ? (this.#tenants.get(name) ?? (name === MAIN ? this.#start.newTenant(name) : undefined))
      : this.#start.tenant(name)
  }

  setTenant(tenant: TenantState): void {
    this.#tenants.set(tenant.name, tenant)
    this.set(tenantPath(tenant.name), folderNode(tenant.tree))
  }

  removeTenant(name: string): void {
    this.#tenants.set(name, undefined)
    this.set(tenantPath(name), null)
  }

  /** Adds to the commit's notes on a tenant. */
  async note(tenant: string, more: TenantNotes, cipher: Cipher): Promise<void> {
    const notes = { ...this.#notes.get(tenant)?.notes, ...more }
    this.#notes.set(tenant, { notes, packed: await pack(notes, cipher) })
  }

  /** Adds the commit to the draft. Undefined if nothing changed. */
  async commit({
    message,
    author,
    now,
    merged = [],
    always,
    headers: extra,
  }: CommitDetails): Promise<State | undefined> {
    const { draft, parent } = this
    let tree = await editTree(draft, this.#start.tree, this.#edits)
    if (tree === parent.tree && merged.length === 0 && !this.#format && !always) return undefined
    const isRuled =
      (this.#schema !== parent.schema || parent.tidying) && this.#schema.tables.some(({ merge }) => merge.size > 0)
    const format = isRuled ? 2 : (this.#format ?? 1)
    if (!(await draft.tree(tree)).get(MARKER) || (format > 1 && format > (await checkFormat(draft, tree)))) {
      tree = await editTree(draft, tree, [[[MARKER], fileNode(draft.addBlob(markerBytes(format)))]])
    }
    if (!this.#start.tree && merged.length === 0 && !(await draft.tree(tree)).get(ATTRIBUTES)) {
      tree = await editTree(draft, tree, [[[ATTRIBUTES], fileNode(draft.addBlob(ATTRIBUTES_BYTES))]])
    }
    if (tree === parent.tree && merged.length === 0 && !always) return undefined
    // Later than its parents whatever the clock says, so an edit always beats a value that it has seen.
    const time = Math.max(Math.floor(now), parent.time + 1, ...merged.map((other) => other.time + 1))
    const signature = { name: author.name, email: author.email, seconds: Math.floor(time / 1000) }
    const headers: Record<string, string> = { ...stampHeaders(time, tree as Oid, now), ...extra }
    const notes: Notes = Array.from(this.#notes, ([tenant, { packed }]) => [tenant, packed])
    if (notes.length > 0) headers[NOTES_HEADER] = JSON.stringify(notes)
    const parents = [parent, ...merged].flatMap((state) => state.commit ?? [])
    const commit = draft.addCommit({
      tree: tree as Oid,
      parents,
      author: signature,
      committer: signature,
      headers,
      message,
    })
    const parts = { commit, time, tree, schema: this.#schema, objects: draft, caster: parent.caster }
    return new State(
      parts,
      [...this.#tenants.values()].filter((tenant) => tenant !== undefined),
    )
  }
}
