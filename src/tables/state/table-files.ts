import { messageOf, OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { allFiles, type TreeFile } from '../../git/repo/paths.ts'
import { ATTACHMENTS, attachmentLayout } from '../format/attachment-layout.ts'
import { documentLayout } from '../format/document-layout.ts'
import type { Cipher, Layout } from '../format/layout.ts'
import { decodeLine } from '../format/line.ts'
import { sameFields } from '../format/manifest.ts'
import { rowLayout } from '../format/row-layout.ts'
import type { RowCaster } from '../schema/row-caster.ts'
import type { Field, Table, Tuple } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'

export interface TableSource {
  readonly objects: Objects
  readonly tree: Oid | undefined
  readonly cipher: Cipher
  /** The fields that the files were written with. */
  readonly fields: readonly Field[]
}

/** One tenant's rows of one table, as they lie in a tidy tree. They come out with the table's present fields. */
export class TableFiles {
  readonly table: Table
  readonly objects: Objects
  readonly tree: Oid | undefined
  readonly cipher: Cipher
  readonly fields: readonly Field[]
  /** Whether the files have the table's present fields. If not, they must be rewritten before they are edited. */
  readonly current: boolean
  readonly layout: Layout
  readonly #names: readonly string[]
  readonly #upgrade: ((row: Tuple) => Tuple) | undefined

  constructor(table: Table, { objects, tree, cipher, fields }: TableSource, caster: RowCaster) {
    this.table = table
    this.objects = objects
    this.tree = tree
    this.cipher = cipher
    this.fields = fields
    this.current = sameFields(fields, table.fields)
    this.#names = this.current ? table.fieldNames : fields.map(({ name }) => name)
    if (!this.current) {
      const sources = table.fields.map(({ id }) => fields.findIndex((field) => field.id === id))
      const defaults = caster.defaults(table)
      this.#upgrade = (row) => sources.map((source, i) => (source < 0 ? defaults[i] : row[source]) as Cell)
    }
    if (table === ATTACHMENTS) this.layout = attachmentLayout(cipher)
    else if (table.collection && !cipher.id) this.layout = documentLayout(table, table.collection.format)
    else this.layout = rowLayout(table, cipher, (line) => this.decode(line))
  }

  decode(line: string): Tuple {
    try {
      const row = decodeLine(this.#names, line)
      return this.#upgrade ? this.#upgrade(row) : row
    } catch (error) {
      const { name } = this.table
      throw new OffshootError('CORRUPT', `A stored row of "${name}" cannot be read: ${messageOf(error)}.`, {
        table: name,
      })
    }
  }

  lines(file: TreeFile): Promise<string[]> {
    return this.layout.lines(this.objects, file)
  }

  /** The rows, a file at a time. */
  async *batches(): AsyncGenerator<Tuple[]> {
    for (const file of await allFiles(this)) yield (await this.lines(file)).map((line) => this.decode(line))
  }

  async rows(): Promise<Tuple[]> {
    const rows: Tuple[] = []
    for await (const batch of this.batches()) for (const row of batch) rows.push(row)
    return rows
  }

  /** The row with the key that `row` has. */
  async find(row: Tuple): Promise<Tuple | undefined> {
    const line = await this.layout.find(this.objects, this.tree, row)
    return line === undefined ? undefined : this.decode(line)
  }
}
