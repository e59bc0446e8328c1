import type { Author } from '../../api/sql.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { editTree, fileNode, folderNode, type Node, type Path, type PathEdit } from '../../git/repo/paths.ts'
import { stampHeader } from '../../git/repo/stamp.ts'
import type { Cipher } from '../format/layout.ts'
import { tenantPath } from '../format/manifest.ts'
import { MARKER, MARKER_BYTES } from '../format/marker.ts'
import { NOTES_HEADER, type Notes, pack, type TenantNotes } from '../format/notes.ts'
import { type ChangeRecord, changeEdits } from '../schema/change-log.ts'
import type { Schema } from '../schema/schema.ts'
import { SCHEMA_FOLDER, schemaEdits } from '../schema/schema-files.ts'
import { State } from './state.ts'
import type { TenantState } from './tenant-state.ts'

export interface CommitDetails {
  readonly message: string
  readonly author: Author
  readonly now: number
  /** The second parent. A merge is a commit even if it changes nothing. */
  readonly merged?: State | undefined
}

/** The next commit after `parent`, while it is being made. */
export class Edit {
  readonly draft: Draft
  readonly parent: State
  readonly #edits: PathEdit[] = []
  readonly #tenants = new Map<string, TenantState>()
  readonly #notes: Notes = []
  #schema: Schema

  constructor(draft: Draft, parent: State) {
    this.draft = draft
    this.parent = parent
    this.#schema = parent.schema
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

  /** Takes another commit's schema folder whole, with its changes and migrations. */
  replaceSchema(schema: Schema, folder: Node | null): void {
    this.#schema = schema
    this.set([SCHEMA_FOLDER], folder)
  }

  /** Makes the tree a store, even if it holds nothing else. */
  mark(): void {
    this.set([MARKER], fileNode(this.draft.addBlob(MARKER_BYTES)))
  }

  setTenant(tenant: TenantState): void {
    this.#tenants.set(tenant.name, tenant)
    this.set(tenantPath(tenant.name), folderNode(tenant.tree))
  }

  removeTenant(name: string): void {
    this.#tenants.delete(name)
    this.set(tenantPath(name), null)
  }

  async note(tenant: string, notes: TenantNotes, cipher: Cipher): Promise<void> {
    this.#notes.push([tenant, await pack(notes, cipher)])
  }

  /** Adds the commit to the draft. Undefined if nothing changed. */
  async commit({ message, author, now, merged }: CommitDetails): Promise<State | undefined> {
    const { draft, parent } = this
    let tree = await editTree(draft, parent.tree, this.#edits)
    if (tree === parent.tree && !merged) return undefined
    if (!(await draft.tree(tree)).get(MARKER)) {
      tree = await editTree(draft, tree, [[[MARKER], fileNode(draft.addBlob(MARKER_BYTES))]])
    }
    // Later than its parents whatever the clock says, so an edit always beats a value that it has seen.
    const time = Math.max(Math.floor(now), parent.time + 1, (merged?.time ?? 0) + 1)
    const signature = { name: author.name, email: author.email, seconds: Math.floor(time / 1000) }
    const headers: Record<string, string> = { offshoot: stampHeader(time, tree as Oid) }
    if (this.#notes.length > 0) headers[NOTES_HEADER] = JSON.stringify(this.#notes)
    const parents = [parent.commit, merged?.commit].filter((oid) => oid !== undefined)
    const commit = draft.addCommit({
      tree: tree as Oid,
      parents,
      author: signature,
      committer: signature,
      headers,
      message,
    })
    const parts = { commit, time, tree, schema: this.#schema, objects: draft, shaper: parent.shaper }
    return new State(parts, [...this.#tenants.values()])
  }
}
