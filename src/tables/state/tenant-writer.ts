import type { Oid } from '../../git/formats/object.ts'
import { FOLDER } from '../../git/formats/tree.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { allFiles, editTree, fileNode, folderAt, folderNode, type PathEdit } from '../../git/repo/paths.ts'
import { toBytes } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { ATTACHMENTS, attachmentPlace } from '../format/attachment-layout.ts'
import type { Cipher, RowEdit } from '../format/layout.ts'
import {
  encodeManifest,
  MAIN,
  MANIFEST,
  type Manifest,
  type Shape,
  sameFields,
  shapeOf,
  shapePath,
} from '../format/manifest.ts'
import { lineOf } from '../format/row-layout.ts'
import { encodeSequences, SEQUENCES, type Sequences } from '../format/sequences.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table, Tuple } from '../schema/table.ts'
import { linesOf } from './row-diff.ts'
import { TableFiles } from './table-files.ts'
import { ATTACHMENTS_FOLDER, MAC_FILE, type TenantState } from './tenant-state.ts'

/** Manifests that are known to list their tables as a schema has them. */
const upToDate = new WeakMap<Manifest, Schema>()

/** Makes the next version of a tenant's folder. The draft must be able to read `from`'s objects. */
export class TenantWriter {
  readonly #draft: Draft
  readonly #from: TenantState
  readonly #folders = new Map<Table, Oid | undefined>()
  readonly #edits: PathEdit[] = []

  /** `from` has the schema that the new version is for. */
  constructor(draft: Draft, from: TenantState) {
    this.#draft = draft
    this.#from = from.objects === draft ? from : from.with({ objects: draft })
  }

  get cipher(): Cipher {
    return this.#from.cipher
  }

  async edit(table: Table, edits: Iterable<RowEdit>): Promise<void> {
    const { layout, tree } = await this.files(table)
    this.#folders.set(table, await layout.write(this.#draft, tree, edits))
  }

  /** Makes `rows` all that the table holds. Files whose rows stay the same are kept. */
  async replace(table: Table, rows: readonly Tuple[]): Promise<void> {
    const files = await this.files(table)
    const stale = await linesOf(files, await allFiles(files))
    const fresh = stale.size === 0 ? rows : rows.filter((row) => !stale.delete(lineOf(table, row)))
    const removals = Array.from(stale, (line) => ({ row: files.decode(line), remove: true }))
    await this.edit(table, [...removals, ...fresh.map((row) => ({ row }))])
  }

  /** Forgets a table's rows without reading them, for when they were stored under another definition. */
  async clear(table: Table): Promise<void> {
    this.#folders.set(table, table.collection ? undefined : await this.#foreignFiles(await this.#from.folder(table)))
  }

  /** Takes a folder that is tidy, and has the table's present fields. */
  setFolder(table: Table, oid: Oid | undefined): void {
    this.#folders.set(table, oid)
  }

  /** Stores an attachment's content, and returns its row. */
  async addAttachment(path: string, bytes: Uint8Array): Promise<Tuple> {
    checkLimit('fileBytes', bytes.length, 'The file')
    return [path, this.#draft.addBlob(await this.#from.cipher.encrypt(attachmentPlace(path), bytes))]
  }

  async setSequences(sequences: Sequences): Promise<void> {
    const text = encodeSequences(sequences)
    if (text === encodeSequences(await this.#from.sequences())) return
    const bytes = sequences.size > 0 ? await this.#from.cipher.encrypt(SEQUENCES, toBytes(text)) : undefined
    this.#edits.push([[SEQUENCES], fileNode(bytes && this.#draft.addBlob(bytes))])
  }

  /** Also brings every table up to the schema. With `force`, `tenant.json` is written even if it seems unchanged. */
  async finish(force = false): Promise<TenantState> {
    const from = this.#from
    const lagging = upToDate.get(from.manifest) !== from.schema && (await this.#catchUp())
    for (const [table, oid] of this.#folders) {
      this.#edits.push([table === ATTACHMENTS ? [ATTACHMENTS_FOLDER] : shapePath(shapeOf(table)), folderNode(oid)])
    }
    const filled = [...this.#folders].some(([table, oid]) => table !== ATTACHMENTS && !oid !== !from.shape(table))
    let { manifest } = from
    if (force || lagging || filled || !from.tree) {
      const hasRows = (table: Table) => (this.#folders.has(table) ? this.#folders.get(table) : from.shape(table))
      manifest = { ...manifest, shapes: from.schema.tables.filter(hasRows).map(shapeOf) }
      this.#edits.push([[MANIFEST], fileNode(this.#draft.addBlob(toBytes(encodeManifest(manifest))))])
    }
    upToDate.set(manifest, from.schema)
    let tree = await editTree(this.#draft, from.tree, this.#edits)
    if (manifest.encryption) {
      const mac = toBytes(await from.with({ tree, manifest }).mac())
      tree = await editTree(this.#draft, tree, [[[MAC_FILE], fileNode(this.#draft.addBlob(mac))]])
    }
    // The main tenant always exists, so with nothing in it, it needs no folder.
    if (from.name === MAIN && (await this.#draft.tree(tree)).entries.length === 1) tree = undefined
    return from.with({ tree, manifest })
  }

  /** Rewrites, moves or removes the folders that the schema has left behind. Says whether there were any. */
  async #catchUp(): Promise<boolean> {
    const { manifest, schema, tree } = this.#from
    const tables = new Map(schema.tables.map((table) => [table.id, table]))
    const isCurrent = ({ id, name, fields }: Shape) => {
      const table = tables.get(id)
      return table?.name === name && sameFields(table.fields, fields)
    }
    const lagging = manifest.shapes.filter((shape) => !isCurrent(shape))
    for (const shape of lagging) {
      const table = tables.get(shape.id)
      const path = shapePath(shape)
      const kept =
        table || shape.collection ? undefined : await this.#foreignFiles(await folderAt(this.#draft, tree, path))
      if (table) this.#folders.set(table, (await this.files(table)).tree)
      this.#edits.push([path, folderNode(kept)])
    }
    return lagging.length > 0
  }

  /** The table's files so far, with its present fields. */
  async files(table: Table): Promise<TableFiles> {
    if (!this.#folders.has(table)) {
      const stored = await this.#from.files(table)
      if (stored.current && stored.tree) return stored
      const rows = await stored.rows()
      // The folder of a table with no rows may still hold someone's README.
      const folder = stored.tree ?? (await this.#unclaimed(table))
      this.#folders.set(table, table.collection ? folder : await this.#foreignFiles(folder))
      await this.edit(
        table,
        rows.map((row) => ({ row })),
      )
    }
    const source = {
      objects: this.#draft,
      tree: this.#folders.get(table),
      cipher: this.#from.cipher,
      fields: table.fields,
    }
    return new TableFiles(table, source, this.#from.caster)
  }

  async #unclaimed(table: Table): Promise<Oid | undefined> {
    const path = shapePath(shapeOf(table))
    const claimed = this.#from.manifest.shapes.some((shape) => shapePath(shape).join('/') === path.join('/'))
    return claimed || table === ATTACHMENTS ? undefined : folderAt(this.#draft, this.#from.tree, path)
  }

  /** A table's folder without its rows, which all lie in subfolders. */
  async #foreignFiles(oid: Oid | undefined): Promise<Oid | undefined> {
    const folders = (await this.#draft.tree(oid)).entries.filter(({ mode }) => mode === FOLDER)
    return editTree(
      this.#draft,
      oid,
      folders.map(({ name }) => [[name], null]),
    )
  }
}

/** Writes all of `source`'s data into `target`, which is empty and may have another key. */
export async function copyTenant(draft: Draft, source: TenantState, target: TenantState): Promise<TenantState> {
  const writer = new TenantWriter(draft, target)
  for (const table of source.schema.tables) {
    if (source.shape(table)) await writer.replace(table, await (await source.files(table)).rows())
  }
  const attachments: Tuple[] = []
  for (const row of await (await source.files(ATTACHMENTS)).rows()) {
    attachments.push(await writer.addAttachment(row[0] as string, await source.attachment(row)))
  }
  await writer.replace(ATTACHMENTS, attachments)
  await writer.setSequences(await source.sequences())
  return writer.finish()
}
