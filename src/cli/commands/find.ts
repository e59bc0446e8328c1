import { type Command, Option } from 'commander'
import type { Database } from '../../api/database.ts'
import { invalid, messageOf } from '../../api/error.ts'
import type { TableInfo } from '../../api/schema.ts'
import { fold, quoteName } from '../../tables/sql/tokens.ts'
import { commaList, define, wholeNumber } from '../command.ts'
import { type FormatFlags, printRows, rowFormats } from '../output/formats.ts'
import { toJson } from '../output/json.ts'
import { cellText, type Fields } from '../output/table.ts'
import { keyColumns } from '../record.ts'
import { atOption, type Context, inRepository } from '../repository.ts'

const PAGE = 20_000

interface FindFlags extends FormatFlags {
  readonly re?: boolean
  readonly exact?: boolean
  readonly table?: string[]
  readonly fields?: string[]
  readonly limit?: number
}

interface Candidate {
  readonly table: string
  readonly key: unknown
  readonly row: Fields
}

interface Match extends Candidate {
  /** The fields that matched. */
  readonly fields: string[]
}

export function addFind(program: Command): void {
  define(
    program,
    'find <text>',
    'find the rows and documents that hold some text, in any case',
    'find lovelace',
    "find '^\\d{5}$' --re --table people --fields zip,phone --limit 10",
  )
    .addOption(new Option('--re', 'the text is a JavaScript regular expression, and case counts').conflicts('exact'))
    .option('--exact', 'the whole value must be the text, and case counts')
    .option('--table <names>', 'search only these tables or collections', commaList)
    .option('--fields <names>', 'search only these columns or fields', commaList)
    .option('--limit <number>', 'stop after this many records', wholeNumber)
    .addOption(atOption())
    .addOption(rowFormats())
    .action(inRepository(find))
}

async function find({ db, flags }: Context<FindFlags>, text: string): Promise<void> {
  const matches = matcher(text, flags)
  const wanted = flags.fields?.map(fold)
  const found: Match[] = []
  for await (const { table, key, row } of candidates(db, flags)) {
    if (found.length === flags.limit) break
    const fields = Object.keys(row).filter(
      (name) => (wanted?.includes(fold(name)) ?? true) && holds(row[name], matches),
    )
    if (fields.length > 0) found.push({ table, key, fields, row })
  }
  await printRows(flags, found, ({ table, key, fields, row }) => ({
    record: `${table}/${cellText(key)}`,
    match: fields.map((name) => `${name}: ${cellText(row[name])}`).join(', '),
  }))
}

function matcher(text: string, { re, exact }: FindFlags): (value: string) => boolean {
  if (exact) return (value) => value === text
  const loose = (value: string) => value.normalize().toLowerCase()
  const part = loose(text)
  if (!re) return (value) => loose(value).includes(part)
  try {
    const pattern = new RegExp(text, /\\(p|u)\{/i.test(text) ? 'u' : '')
    return (value) => pattern.test(value)
  } catch (error) {
    throw invalid(`${messageOf(error)}. Leave out --re to find the text as it is.`)
  }
}

function holds(value: unknown, matches: (value: string) => boolean): boolean {
  if (value === null || value instanceof Uint8Array) return false
  if (typeof value === 'object') return Object.values(value).some((item) => holds(item, matches))
  return matches(typeof value === 'string' ? value : toJson(value))
}

async function* candidates(db: Database, { table: only, fields = [] }: FindFlags): AsyncGenerator<Candidate> {
  const isWanted = ({ name }: { name: string }) => only?.some((other) => fold(other) === fold(name)) ?? true
  const collections = (await db.collections.list()).filter(isWanted)
  const named = only?.filter((name) => !collections.some((collection) => fold(collection.name) === fold(name)))
  const tables = await (named ? Promise.all(named.map((name) => db.schema.table(name))) : db.schema.tables())
  const columns = tables.flatMap((table) => table.columns.map(({ name }) => fold(name)))
  const unknown = collections.length === 0 && fields.find((name) => !columns.includes(fold(name)))
  if (unknown) throw invalid(`No table that is searched has a column "${unknown}".`)

  for (const table of tables) yield* rowsOf(db, table)
  for (const { name } of collections) {
    for (const row of await db.collection(name).find()) yield { table: name, key: row.id, row }
  }
}

async function* rowsOf(db: Database, table: TableInfo): AsyncGenerator<Candidate> {
  const names = keyColumns(table)
  const order = names.map(quoteName).join(', ')
  const rowid = table.primaryKey.length === 0 ? names[0] : undefined
  const sql = `SELECT *${rowid ? `, ${rowid} AS ${rowid}` : ''} FROM ${quoteName(table.name)} ORDER BY ${order} LIMIT ? OFFSET ?`
  for (let offset = 0; ; offset += PAGE) {
    const rows = await db.query(sql, [PAGE, offset])
    for (const row of rows) {
      const key =
        names.length === 1 ? row[names[0] as string] : Object.fromEntries(names.map((name) => [name, row[name]]))
      if (rowid) delete row[rowid]
      yield { table: table.name, key, row }
    }
    if (rows.length < PAGE) return
  }
}
