import type { ImportFormat } from '../../api/exchange.ts'
import { badFile } from './faults.ts'
import { bytesOf, type TextFile } from './text.ts'

const BY_EXTENSION = new Map<string, ImportFormat>([
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['tab', 'csv'],
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['yaml', 'yaml'],
  ['yml', 'yaml'],
  ['sql', 'sql'],
  ['sqlite', 'sqlite'],
  ['sqlite3', 'sqlite'],
  ['bundle', 'bundle'],
  ['dexie', 'dexie'],
])

const REFUSED: [signature: string, advice: string][] = [
  ['\xd0\xcf\x11\xe0', 'an old or encrypted Excel workbook. Save it as .xlsx with no password'],
  ['\x1f\x8b', 'compressed with gzip. Unpack it first'],
  ['%PDF-', 'a PDF, which holds no rows to import'],
]

/** The format that a file's first bytes or its name give away. */
export async function declaredFormat(file: Blob, name = ''): Promise<ImportFormat | undefined> {
  const head = String.fromCharCode(...(await bytesOf(file, 0, 16)))
  if (head === 'SQLite format 3\0') return 'sqlite'
  if (/^# v\d git bundle\n/.test(head)) return 'bundle'
  if (head.startsWith('PK\x03\x04')) return 'xlsx'
  const refused = REFUSED.find(([signature]) => head.startsWith(signature))
  if (refused) throw badFile(`this file is ${refused[1]}.`)
  return BY_EXTENSION.get(/\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '')
}

const SQL =
  /^(\/\*|--[^-]|PRAGMA\s+\w+\s*[=(;]|BEGIN(\s+\w+){0,2}\s*;|(CREATE|DROP|ALTER)\s+(\w+\s+)?(TABLE|INDEX|VIEW|TRIGGER)\s|(INSERT|REPLACE)\s+(OR\s+\w+\s+)?INTO\s|DELETE\s+FROM\s|UPDATE\s+\S+\s+SET\s)/i
const YAML = /^(#.*[\r\n]\s*)*(%YAML|---\s|- |-\r?\n|[^\s,;]+:[ \t]*(\[\])?\r?\n\s*(-\s|[^\s,;]+:\s))/
/** Settings such as `status: ok`, and then a list or an indented map. */
const NESTED_YAML = /^(#.*[\r\n]\s*)*([\w$.-]+:( .*)?\r?\n[\r\n]*)+( +[\w$.<-]+:\s| *- )/

export async function guessFormat(file: TextFile): Promise<ImportFormat> {
  const start = (await file.text(1)).trimStart().slice(0, 2000)
  if (/^(\{|\[\s*[{\]])/.test(start)) return 'json'
  if (SQL.test(start)) return 'sql'
  return YAML.test(start) || NESTED_YAML.test(start) ? 'yaml' : 'csv'
}

const DEXIE = /^\s*\{\s*"formatName"\s*:\s*"dexie"/
/** The same, after a tool has sorted its keys. */
const SORTED_DEXIE = /^\s*\{\s*"(data|formatVersion)".{0,400}?"(tableName|inbound|databaseName)"/s
/** How `_all_docs`, `_changes`, a replication stream and couchbackup begin. */
const COUCH = [
  /^\s*\{\s*"(total_rows|offset|rows|results|update_seq)".{0,400}?"_?rev"\s*:\s*"\d+-/s,
  /^\s*\{\s*"version"\s*:[^\n]*"db_info"/,
  /^(?=.*"_rev":"\d+-)\[\{.*\}\]\r?\n\[/,
  /^\{"name":"@cloudant\/couchbackup"/,
]

/** The database whose dump this JSON is. A plain list of documents is one only if it needs more than a table of them. */
export async function dumpFormat(file: TextFile): Promise<ImportFormat | undefined> {
  const start = await file.text(1)
  if (DEXIE.test(start)) return 'dexie'
  if (SORTED_DEXIE.test(start) && /"formatName"\s*:\s*"dexie"/.test(await file.text())) return 'dexie'
  const hasDocuments = /^\s*\{\s*"(docs|new_edits)"/.test(start) && /"_rev"\s*:\s*"\d+-/.test(start)
  if (hasDocuments && /"(_design\/|(_deleted|_attachments|_revisions|new_edits)")/.test(await file.text()))
    return 'pouchdb'
  return COUCH.some((pattern) => pattern.test(start)) ? 'pouchdb' : undefined
}

/** A file's name without its extension. */
export const tableNameOf = (name = ''): string | undefined => name.replace(/\.\w*$/, '').trim() || undefined
