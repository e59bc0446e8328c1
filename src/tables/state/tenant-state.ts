import { OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { fileAt, folderAt } from '../../git/repo/paths.ts'
import { toText } from '../../primitives/bytes.ts'
import { locked } from '../crypto/keyring.ts'
import { ATTACHMENTS, attachmentPlace } from '../format/attachment-layout.ts'
import { type Cipher, PLAIN } from '../format/layout.ts'
import { encodeShape, type Manifest, type Shape, shapePath } from '../format/manifest.ts'
import { decodeSequences, SEQUENCES, type Sequences } from '../format/sequences.ts'
import type { RowCaster } from '../schema/row-caster.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table, Tuple } from '../schema/table.ts'
import { TableFiles } from './table-files.ts'

export const MAC_FILE = 'seal'
export const ATTACHMENTS_FOLDER = 'files'

export interface TenantParts {
  readonly schema: Schema
  readonly objects: Objects
  readonly tree: Oid | undefined
  readonly manifest: Manifest
  readonly caster: RowCaster
  /** Given once an encrypted tenant is unlocked. */
  readonly cipher?: Cipher | undefined
}

/** One tenant's folder at one time, read under a schema. Immutable. */
export class TenantState {
  readonly schema: Schema
  readonly objects: Objects
  readonly tree: Oid | undefined
  readonly manifest: Manifest
  readonly #parts: TenantParts
  #unlocked: TenantState | undefined
  #sequences: Promise<Sequences> | undefined

  constructor(parts: TenantParts) {
    this.schema = parts.schema
    this.objects = parts.objects
    this.tree = parts.tree
    this.manifest = parts.manifest
    this.#parts = parts
  }

  get name(): string {
    return this.manifest.name
  }

  /** Its name, and those that it had before. */
  get names(): string[] {
    return [this.name, ...this.manifest.was]
  }

  get locked(): boolean {
    return this.manifest.encryption !== undefined && !this.#parts.cipher
  }

  get cipher(): Cipher {
    if (this.locked) throw locked(this.name)
    return this.#parts.cipher ?? PLAIN
  }

  get caster(): RowCaster {
    return this.#parts.caster
  }

  with(changes: Partial<TenantParts>): TenantState {
    return new TenantState({ ...this.#parts, ...changes })
  }

  /** The same tenant with no rows, files or counters. */
  emptied(): TenantState {
    return this.with({ tree: undefined, manifest: { ...this.manifest, shapes: [] } })
  }

  /** Checks the MAC, which shows any file that was changed, moved, added or removed without the key. */
  async unlock(cipher: Cipher): Promise<TenantState> {
    if (this.#unlocked) return this.#unlocked
    const open = this.with({ cipher })
    const stored = await fileAt(this.objects, this.tree, [MAC_FILE])
    if (!stored || toText(stored) !== (await open.mac())) {
      const message = `The encrypted tenant "${this.name}" was changed by someone without its key. Restore an earlier commit.`
      throw new OffshootError('CORRUPT', message, { tenant: this.name })
    }
    this.#unlocked = open
    return open
  }

  async mac(): Promise<string> {
    const tree = await this.objects.tree(this.tree)
    const oids = ['tables', 'collections', ATTACHMENTS_FOLDER, SEQUENCES].map((name) => tree.get(name)?.oid)
    return `${this.cipher.hide(`$seal ${oids.join()} ${this.manifest.shapes.map(encodeShape).join()}`)}\n`
  }

  shape(table: Table): Shape | undefined {
    return this.manifest.shapes.find(({ id }) => id === table.id)
  }

  /** The folder that holds a table's rows. This needs no key. */
  async folder(table: Table): Promise<Oid | undefined> {
    if (table === ATTACHMENTS) return folderAt(this.objects, this.tree, [ATTACHMENTS_FOLDER])
    const shape = this.shape(table)
    return shape && folderAt(this.objects, this.tree, shapePath(shape))
  }

  async files(table: Table): Promise<TableFiles> {
    const { fields } = this.shape(table) ?? table
    const source = { objects: this.objects, tree: await this.folder(table), cipher: this.cipher, fields }
    return new TableFiles(table, source, this.caster)
  }

  /** The content of a row of `ATTACHMENTS`. */
  async attachment([path, oid]: Tuple): Promise<Uint8Array> {
    return this.cipher.decrypt(attachmentPlace(path as string), await this.objects.blob(oid as Oid))
  }

  sequences(): Promise<Sequences> {
    this.#sequences ??= fileAt(this.objects, this.tree, [SEQUENCES]).then(async (bytes) =>
      bytes ? decodeSequences(toText(await this.cipher.decrypt(SEQUENCES, bytes))) : new Map(),
    )
    return this.#sequences
  }
}

/** The tables, collections and `$files` whose rows may differ. This needs no key. */
export async function changedTables(before: TenantState | undefined, after: TenantState): Promise<Table[]> {
  const changed: Table[] = []
  for (const table of [...after.schema.tables, ATTACHMENTS]) {
    if ((await before?.folder(table)) !== (await after.folder(table))) changed.push(table)
  }
  return changed
}
