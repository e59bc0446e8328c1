import { byText } from '../../../primitives/collections.ts'
import { badFile, shown } from '../faults.ts'
import type { Job } from '../job.ts'
import { itemsOf, type Json, membersOf, valuesIn } from '../rows/json-text.ts'

/** One revision of a document. */
export interface Revision {
  readonly id: string
  readonly rev: string
  readonly json: Json
  readonly deleted: boolean
  /** Itself and its ancestors, if the dump lists them. */
  readonly lineage: readonly string[] | undefined
}

export interface Dump {
  /** The database's, if the dump has it. */
  readonly name: string | undefined
  /** The current revision of each document that is not deleted. */
  readonly documents: readonly Revision[]
}

const NAMED = 5

/** Reads the answer of `allDocs` or `changes`, `{ docs }`, a replication stream, or lists of documents. */
export async function readDump(job: Job, text: string): Promise<Dump> {
  const revisions = new Map<string, Revision[]>()
  const lost = new Map<string, string[]>()
  const leaveOut = (why: string, id: string) => lost.get(why)?.push(id) ?? lost.set(why, [id])
  let name: string | undefined
  const add = (json: Json) => {
    const revision = revisionOf(json)
    if (!revisions.get(revision.id)?.push(revision)) revisions.set(revision.id, [revision])
  }
  const addRow = (row: Json) => {
    const doc = new Map(membersOf(row)).get('doc')
    if (doc && doc.text !== 'null') return add(doc)
    const { id, key, deleted, value, error } = parsed(row)
    if (deleted || value?.deleted || error) return leaveOut('deleted', String(id ?? key))
    throw badFile('this row has no document. Make the dump with include_docs.', { line: row.line })
  }
  for (const part of valuesIn({ text, line: 1 })) {
    const members = new Map(part.text[0] === '{' ? membersOf(part) : [['docs', part]])
    const [docs, rows, info] = [
      members.get('docs'),
      members.get('rows') ?? members.get('results'),
      members.get('db_info'),
    ]
    if (members.has('_id')) add(part)
    else if (info) name = parsed(info).db_name?.toString().replace(/.*\//s, '')
    else if (docs ?? rows) {
      for (const item of itemsOf((docs ?? rows) as Json)) {
        if (docs) add(item)
        else addRow(item)
        if (job.due) await job.advance('scanning', 0)
      }
    } else if (!members.has('seq') && !members.has('version')) {
      throw badFile('this is no part of a PouchDB or CouchDB dump.', { line: part.line, option: 'format' })
    }
  }

  const documents: Revision[] = []
  for (const [id, all] of revisions) {
    const [winner, ...losers] = leavesOf(all)
    if (/^_(design|local)\//.test(id)) leaveOut('views and local state are not data', id)
    else if (!winner) leaveOut('deleted', id)
    else documents.push(winner)
    for (const { rev } of losers) leaveOut('lost a conflict with another revision', `${id} ${rev}`)
    const conflicts = winner?.json.text.includes('"_conflicts"') ? parsed(winner.json)._conflicts : undefined
    for (const rev of losers.length === 0 && Array.isArray(conflicts) ? conflicts : []) {
      leaveOut('lost a conflict with another revision', `${id} ${rev}`)
    }
  }
  for (const [why, ids] of lost) {
    const more = ids.length > NAMED ? ` and ${ids.length - NAMED} more` : ''
    job.leftOut.push({
      what: `The document${ids.length > 1 ? 's' : ''} ${ids.slice(0, NAMED).map(shown).join(', ')}${more}`,
      why,
    })
  }
  return { name, documents }
}

export function parsed({ text, line }: Json) {
  try {
    return JSON.parse(text) ?? {}
  } catch {
    throw badFile('the object that starts here is not valid JSON.', { line })
  }
}

function revisionOf(json: Json): Revision {
  const { _id: id, _rev: rev = '', _deleted: deleted, _revisions: history } = parsed(json)
  if (typeof id !== 'string') throw badFile('this document has no _id.', { line: json.line })
  const lineage = Array.isArray(history?.ids)
    ? history.ids.map((hash: string, i: number) => `${history.start - i}-${hash}`)
    : undefined
  return { id, rev: String(rev), json, deleted: deleted === true, lineage }
}

const generationOf = ({ rev }: Revision) => Number.parseInt(rev, 10) || 0

/** The revisions that no other has replaced or deleted, with CouchDB's winner first: the longest history, then by id. */
function leavesOf(all: readonly Revision[]): Revision[] {
  const replaced = new Set(all.flatMap(({ lineage = [] }) => lineage.slice(1)))
  const latest = all.reduce((most, each) => (each.lineage ? most : Math.max(most, generationOf(each))), 0)
  return [...new Map(all.map((each) => [each.rev, each])).values()]
    .filter((each) => !each.deleted && !replaced.has(each.rev) && generationOf(each) >= latest)
    .sort((a, b) => generationOf(b) - generationOf(a) || byText(b.rev, a.rev))
}
