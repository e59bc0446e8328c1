import { createReadStream, existsSync, openAsBlob, readFileSync, realpathSync, statSync } from 'node:fs'
import { blob } from 'node:stream/consumers'
import { type Command, InvalidArgumentError } from 'commander'
import { invalid, OffshootError } from '../../api/error.ts'
import type { ImportFormat, ImportOptions, ImportResult, TablePreview } from '../../api/exchange.ts'
import { IMPORT_FORMATS } from '../../worker/exchange/options.ts'
import { choice, commaList, define, wholeNumber } from '../command.ts'
import { folderAt } from '../folder.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { withProgress } from '../output/progress.ts'
import { toTable } from '../output/table.ts'
import { count, oneLine, shortId } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'

/** The flags that go to `db.import` under their own names. */
const FILE_FLAGS = [
  'table',
  'sheet',
  'encoding',
  'delimiter',
  'decimal',
  'headerLine',
  'firstLine',
  'lastLine',
  'columns',
  'pad',
  'types',
  'primaryKey',
  'onConflict',
] as const

interface ImportFlags extends FormatFlags, Pick<ImportOptions, (typeof FILE_FLAGS)[number] | 'message' | 'dryRun'> {
  readonly from?: ImportFormat | 'ingitdb'
}

export function addImport(program: Command): void {
  define(
    program,
    'import <path>',
    'import a file as one commit, whole or not at all; - reads standard input',
    'import people.csv',
    'import budget.xlsx --dry-run',
    'import prices.csv --table products --decimal , --on-conflict update',
    'import - --from jsonl --table events < events.log',
    'import ../catalog --from ingitdb',
  )
    .addOption(
      choice('--from <format>', 'the format, if its name or content does not tell', [...IMPORT_FORMATS, 'ingitdb']),
    )
    .option('--table <name>', "where the rows go, if not by the file's name; or the one table to take from it")
    .option('--sheet <name>', 'the one sheet or list to take, when --table is another name')
    .option('--dry-run', 'show the columns, types, first rows and what would be left out, and store nothing')
    .option('--primary-key <columns>', 'the key of a new table', commaList)
    .option('--types <column:type,...>', 'types in a new table: text, integer, real or blob', typeList)
    .addOption(choice('--on-conflict <how>', 'for a row whose key is taken', ['fail', 'update', 'skip']))
    .option('--encoding <name>', 'such as windows-1251')
    .option('--delimiter <character>', 'CSV: what parts the cells; \\t is a tab', (text) =>
      text.replace(/^(\\t|tab)$/, '\t'),
    )
    .addOption(choice('--decimal <mark>', 'the decimal mark', ['.', ',']))
    .option('--header-line <number>', 'CSV, Excel: the line with the column names', wholeNumber)
    .option('--first-line <number>', 'CSV, Excel: the first line of the rows, to leave out a row of units', wholeNumber)
    .option('--last-line <number>', 'CSV, Excel: the last line of the rows, to leave out a footer', wholeNumber)
    .option('--columns <names>', 'CSV, Excel: the column names, for a file with no header', commaList)
    .option('--pad', 'CSV: take the cells that a short line lacks for empty ones')
    .option('-m, --message <text>', "the commit's message")
    .addOption(reportFormats())
    .action(inRepository(run))
}

async function run(context: Context<ImportFlags>, path: string): Promise<void> {
  const { flags } = context
  const { from } = flags
  const result = await (from === 'ingitdb' ? importFolder(context, path) : importFile(context, path, from))
  await printReport(flags, result, () => describe(result))
}

async function importFile({ db, flags }: Context<ImportFlags>, path: string, format: ImportFormat | undefined) {
  const file = await openFile(path)
  const options: ImportOptions = Object.fromEntries(FILE_FLAGS.map((name) => [name, flags[name]]))
  const name = path === '-' ? undefined : path
  const wal = name !== undefined && statSync(name).isFile() ? logBeside(name) : undefined
  const { message, dryRun } = flags
  return withProgress(flags, (onProgress) =>
    db.import(file, { ...options, format, name, wal, message, dryRun, onProgress }),
  )
}

/** A SQLite file is not whole without its write-ahead log, nor while a journal holds a write to be undone. */
function logBeside(path: string): Uint8Array | undefined {
  const real = realpathSync(path)
  const [wal, journal] = ['wal', 'journal'].map((end) =>
    existsSync(`${real}-${end}`) ? readFileSync(`${real}-${end}`) : undefined,
  )
  if (!journal?.[0]) return wal
  throw invalid(
    `${path} is in the middle of a write, as its -journal file shows. Let that end, or open it once with sqlite3.`,
  )
}

/** A file is read a piece at a time. A pipe cannot be read twice, so it is held in memory. */
async function openFile(path: string): Promise<Blob> {
  if (path === '-') return (await blob(process.stdin)) as Blob
  const stats = statSync(path, { throwIfNoEntry: false })
  if (!stats) throw new OffshootError('NOT_FOUND', `There is no file ${path}.`)
  if (stats.isDirectory()) throw invalid(`${path} is a folder. Name a file, or add --from ingitdb.`)
  return (await (stats.isFile() ? openAsBlob(path) : blob(createReadStream(path)))) as Blob
}

async function importFolder({ db, flags }: Context<ImportFlags>, path: string): Promise<ImportResult> {
  if (FILE_FLAGS.some((name) => flags[name] !== undefined)) {
    throw invalid('An inGitDB folder is imported whole, as its definitions say. Only --message and --dry-run apply.')
  }
  const { importIngitdb } = await import('../../worker/exchange/ingitdb/index.ts')
  return importIngitdb(db, folderAt(path), { message: flags.message, dryRun: flags.dryRun })
}

function describe({ commit, tables, branches = {}, snapshots = {}, leftOut = [], preview }: ImportResult): string {
  const restored = (kind: string, names: Record<string, string>) =>
    Object.entries(names).map(([name, here]) => `${kind} ${name}${here === name ? '' : `, here ${here}`}`)
  const lines = [
    ...Object.entries(tables).map(([table, rows]) => `${table}: ${count(rows, 'row')}`),
    ...restored('branch', branches),
    ...restored('snapshot', snapshots),
    ...leftOut.map(({ what, why }) => `Left out: ${what}: ${why}.`),
    preview
      ? 'This was a dry run. Nothing was stored.'
      : commit
        ? `Imported as ${shortId(commit)}.`
        : 'This branch is unchanged.',
  ]
  return [...Object.entries(preview ?? {}).map(describeTable), ...lines.map(oneLine)].join('\n')
}

function describeTable([table, { created, columns, rows }]: [string, TablePreview]): string {
  const types = columns.map(({ name, type, primaryKey }) => `${name} ${type}${primaryKey ? ' (key)' : ''}`.trim())
  const heading = oneLine(`${created ? 'New table' : 'Table'} ${table}: ${types.join(', ')}`)
  return rows.length > 0 ? `${heading}\n${toTable(rows)}\n` : `${heading}\n`
}

function typeList(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const entries = commaList(text).map((item) => {
    const [, column, type] = /^(.+)[:=]\s*(\w+)$/s.exec(item) ?? []
    if (!column || !type) throw new InvalidArgumentError('Write it as zip:text,price:real.')
    return [column, type.toLowerCase()]
  })
  return { ...earlier, ...Object.fromEntries(entries) }
}
