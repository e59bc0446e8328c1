import { OffshootError } from '../../api/error.ts'
import { documentText } from '../../tables/format/document.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { isJsonObject } from './cell-merge.ts'

/** A collection's row with its document in the one spelling that its file reads back as. */
export function respelled({ name, collection }: Table, row: Tuple): Tuple {
  if (!collection) return row
  const [id, text] = row as string[]
  if (typeof text !== 'string' || !isJsonObject(text)) {
    throw new OffshootError('INVALID', `A document of "${name}" must be a JSON object.`, { table: name })
  }
  return row.with(1, documentText(collection.format, id as string, JSON.parse(text)))
}
