import type { ExchangeFormat } from '../../api/exchange.ts'
import { badFile } from './faults.ts'
import { bytesOf, type TextFile } from './text.ts'

const BY_EXTENSION = new Map<string, ExchangeFormat>([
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
])

const REFUSED: [signature: string, advice: string][] = [
  ['PK\x03\x04', 'a workbook or a zip archive. Save the sheet as CSV, or unpack the archive'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook. Save the sheet as CSV'],
  ['\x1f\x8b', 'compressed with gzip. Unpack it first'],
  ['%PDF-', 'a PDF, which holds no rows to import'],
]

/** The format that a file's first bytes or its name give away. */
export async function declaredFormat(file: Blob, name = ''): Promise<ExchangeFormat | undefined> {
  const head = String.fromCharCode(...(await bytesOf(file, 0, 16)))
  if (head === 'SQLite format 3\0') return 'sqlite'
  if (/^# v\d git bundle\n/.test(head)) return 'bundle'
  const refused = REFUSED.find(([signature]) => head.startsWith(signature))
  if (refused) throw badFile(`this file is ${refused[1]}.`)
  return BY_EXTENSION.get(/\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '')
}

const SQL =
  /^(\/\*|--[^-]|PRAGMA\s+\w+\s*[=(;]|BEGIN(\s+\w+){0,2}\s*;|(CREATE|DROP|ALTER)\s+(\w+\s+)?(TABLE|INDEX|VIEW|TRIGGER)\s|(INSERT|REPLACE)\s+(OR\s+\w+\s+)?INTO\s|DELETE\s+FROM\s|UPDATE\s+\S+\s+SET\s)/i
const YAML = /^(#.*[\r\n]\s*)*(%YAML|---\s|- |-\r?\n|[^\s,;]+:[ \t]*(\[\])?\r?\n\s*(-\s|[^\s,;]+:\s))/

export async function guessFormat(file: TextFile): Promise<ExchangeFormat> {
  const start = (await file.text(1)).trimStart().slice(0, 2000)
  if (/^(\{|\[\s*[{\]])/.test(start)) return 'json'
  if (SQL.test(start)) return 'sql'
  return YAML.test(start) ? 'yaml' : 'csv'
}

/** A file's name without its extension. */
export const tableNameOf = (name = ''): string | undefined => name.replace(/\.\w*$/, '').trim() || undefined
