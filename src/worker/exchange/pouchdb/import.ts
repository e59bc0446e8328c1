import { base64 } from '@scure/base'
import type { ImportResult } from '../../../api/exchange.ts'
import { checkName } from '../../../git/repo/names.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { documentFields, findDocument, storeDocument } from '../../features/documents/collections.ts'
import type { Session } from '../../session/session.ts'
import { badFile, placed, shown } from '../faults.ts'
import type { Job } from '../job.ts'
import type { Filled } from '../preview.ts'
import { fieldsOf } from '../rows/json-text.ts'
import { loadSheets, tableFor } from '../rows/load.ts'
import { type Fields, recordSheet, recordsOf } from '../rows/record-sheet.ts'
import { parsed, type Revision, readDump } from './dump.ts'

/** What CouchDB adds to a document for its own replication. */
const BOOKKEEPING = /^_(rev|revisions|revs_info|conflicts|deleted_conflicts|local_seq|deleted|attachments)$/

/** Imports each document as a row, or as a document if the table is a collection. Attachments get a table beside it. */
export async function importDump(job: Job, text: string): Promise<ImportResult> {
  const { name, documents } = await readDump(job, text)
  const table = tableFor(job, name)
  if (documents.some(({ rev }) => rev)) job.leftOut.push({ what: 'The field _rev', why: 'commits take its place' })
  const attachments = documents.flatMap((document) => attachmentsOf(job, document))
  const beside = { table: `${table}_attachments`, key: ['doc_id', 'name'] }
  const files = recordsOf(job, attachments, (attachment) => attachment)
  const extra = attachments.length > 0 ? [await recordSheet(job, files, beside)] : []
  const rows = recordsOf(job, documents, ({ json }) => [
    fieldsOf(json).filter(([field]) => !BOOKKEEPING.test(field)),
    json.line,
  ])

  return job.commit(async (session) => {
    const target = session.schema.table(table)
    if (!target?.collection)
      return loadSheets(job, session, [await recordSheet(job, rows, { table, key: ['_id'] }), ...extra])
    return new Map([
      [target.name, await fillCollection(job, session, target, documents)],
      ...(await loadSheets(job, session, extra)),
    ])
  })
}

function attachmentsOf(job: Job, { id, json }: Revision): [Fields, line: number][] {
  const all: unknown = json.text.includes('"_attachments"') ? parsed(json)._attachments : undefined
  return Object.entries(isPlainObject(all) ? all : {}).flatMap(([name, attachment]): [Fields, number][] => {
    const { content_type: type, data } = isPlainObject(attachment) ? attachment : ({} as Record<string, unknown>)
    const what = `The attachment ${shown(name)} of ${shown(id)}`
    if (typeof data !== 'string') {
      job.leftOut.push({ what, why: 'its data is not in the dump, which needs attachments: true' })
      return []
    }
    try {
      const row = { doc_id: id, name, content_type: typeof type === 'string' ? type : null, data: base64.decode(data) }
      return [[Object.entries(row), json.line]]
    } catch {
      throw badFile(`${what} is not valid base64.`, { line: json.line })
    }
  })
}

async function fillCollection(
  job: Job,
  session: Session,
  table: Table,
  documents: readonly Revision[],
): Promise<Filled> {
  const { onConflict = 'fail' } = job.options
  let count = 0
  for (const [i, { id, json }] of documents.entries()) {
    try {
      checkName(id, "A document's id")
      const { _id, ...fields } = parsed(json)
      if ('id' in fields && fields.id !== id) {
        throw badFile('it has a field id, which in a collection is its _id. Rename the field, or import into a table.')
      }
      const isTaken = findDocument(session, table, id) !== undefined
      if (isTaken && onConflict === 'fail') {
        throw badFile("that id is taken: set the option onConflict to 'update' or 'skip'.", { option: 'onConflict' })
      }
      if (isTaken && onConflict === 'skip')
        job.leftOut.push({ what: `The document ${shown(id)}`, why: 'its id is taken' })
      else {
        const own = Object.entries(fields).filter(([field]) => !BOOKKEEPING.test(field))
        await storeDocument(session, table, id, documentFields(Object.fromEntries(own)))
        count++
      }
    } catch (error) {
      throw placed(error, `The document ${shown(id)}`, { line: json.line, table: table.name })
    }
    if (job.due) await job.advance('importing', Math.round((i / documents.length) * job.file.size))
  }
  return { count }
}
