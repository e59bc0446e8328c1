import { fold } from '../../../tables/sql/tokens.ts'
import { badFile, shown } from '../faults.ts'
import type { Job } from '../job.ts'
import { type Records, recordSheet } from './record-sheet.ts'
import type { Sheet } from './sheet.ts'

/** A member of an object in a JSON or YAML file. */
export interface Member {
  readonly name: string
  readonly line: number
  /** If it is a list of records, or an empty list. */
  readonly list?: { readonly records: Records; readonly isEmpty: boolean } | undefined
  /** If it is an object. */
  readonly members?: (() => Member[]) | undefined
  /** Whether it is there for aliases to refer to. */
  readonly isAnchor?: boolean
}

/** The members from the outermost one to a list. */
type Path = readonly Member[]

const DEEPEST = 4

/** What the answer of an API has round its rows, and beside them. */
const WRAPPER = /^_?(data|results?|response|payload|body|content|embedded|d|value|items|records|rows|entries|hits)$/i
const REMARK =
  /^[_@$]?(status|ok|success|code|message|errors?|warnings|meta|links|next|prev|cursor|has_?more|count|total|size|limit|offset|pag(e|ing|ination)|per_?page|kind|object|version|api_?version|schema|odata\.|took|request_?id|generated|exported)/i

function listsIn(members: readonly Member[], above: Path = []): Path[] {
  return members.flatMap((member) => {
    if (member.list) return [[...above, member]]
    return member.members && above.length < DEEPEST - 1 ? listsIn(member.members(), [...above, member]) : []
  })
}

/** The members that lie beside the paths, and are in none. */
function othersIn(members: readonly Member[], paths: readonly Path[], depth = 0): Member[] {
  return members.flatMap((member) => {
    const within = paths.filter((path) => path[depth]?.name === member.name)
    return within.length === 0 ? [member] : othersIn(member.members?.() ?? [], within, depth + 1)
  })
}

const dotted = (path: Path) => path.map(({ name }) => name).join('.')
const listOf = (path: Path) => path.at(-1) as Member

/**
 * The tables in a file's outer object: its lists of records, however they are wrapped. Undefined means that the object
 * is itself a record. One that has lists beside values of its own could be either, unless an option names the list.
 */
export async function sheetsAmong(job: Job, members: readonly Member[]): Promise<Sheet[] | undefined> {
  const paths = choose(job, members)
  if (!paths) return undefined
  for (const { name, line } of othersIn(members, paths)) {
    job.leftOut.push({ what: `The member ${shown(name)}`, why: 'outside the imported rows', lines: [line] })
  }
  const sheets: Sheet[] = []
  for (const path of paths) {
    const { name, list } = listOf(path)
    const isShared = paths.some((other) => other !== path && fold(listOf(other).name) === fold(name))
    if (list) sheets.push(await recordSheet(job, list.records, { name: isShared ? dotted(path) : name }))
  }
  return sheets
}

function choose({ options }: Job, members: readonly Member[]): Path[] | undefined {
  const all = listsIn(members)
  const wanted = options.sheet ?? options.table
  const isWanted = (name: string) => wanted !== undefined && fold(name) === fold(wanted)
  const named = all.find((path) => isWanted(dotted(path))) ?? all.find((path) => isWanted(listOf(path).name))
  if (named && (named.length === 1 || options.sheet || !listOf(named).list?.isEmpty)) return [named]

  const isMapOfTables = members.every(({ list }) => list)
  const filled = all.filter((path) => !listOf(path).list?.isEmpty)
  const isWrapped = (path: Path) => path.length > 1 && path.every(({ name }) => WRAPPER.test(name))
  const lists = isMapOfTables ? all : filled.length > 0 ? filled : all.filter(isWrapped)
  if (!isMapOfTables && lists.length === 0 && !options.sheet) return undefined
  const others = othersIn(members, lists)
  const onlyRemarks = others.every(({ name, isAnchor, list }) => isAnchor || list || REMARK.test(name))
  const isClear = onlyRemarks || lists.every(isWrapped)
  if (isClear && !options.sheet && (wanted === undefined || lists.length < 2)) return lists
  // A record's own details often hold lists: { id, name, contact: { phones: […] } }.
  const hasOwnId = members.some(({ name }) => /^_?(id|name)$/i.test(name))
  if (hasOwnId && !isClear && !options.sheet && lists.every((path) => path.length > 1)) return undefined
  const option = wanted === undefined ? 'table' : 'sheet'
  const names = lists.slice(0, 20).map((path) => `"${dotted(path)}"`)
  const advice = `Set the option ${option} to the one to import. If the file is one record, put it in a list`
  throw badFile(`the file has rows under ${names.join(', ') || 'no name'}. ${advice}.`, { option })
}
