import { OffshootError } from '../../api/error.ts'
import type { ExchangeFormat, ImportFormat, ImportOptions } from '../../api/exchange.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'

export const FORMATS: readonly ExchangeFormat[] = ['csv', 'json', 'jsonl', 'yaml', 'sql', 'sqlite', 'bundle']
export const IMPORT_FORMATS: readonly ImportFormat[] = [...FORMATS, 'xlsx', 'dexie', 'pouchdb']

type Rule = [isValid: (value: unknown) => boolean, expected: string]

const isName = (value: unknown) => typeof value === 'string' && value !== '' && !value.includes('\0')
const areNames = (value: unknown) => Array.isArray(value) && value.length > 0 && value.every(isName)
const oneOf = (...values: unknown[]): Rule => [
  (value) => values.includes(value),
  `one of ${values.map((value) => JSON.stringify(value)).join(', ')}`,
]
const LINE: Rule = [(value) => Number.isInteger(value) && Number(value) > 0, 'a line number, counted from 1']
const [isType, types] = oneOf('text', 'integer', 'real', 'blob')

function isEncoding(label: unknown): boolean {
  try {
    return new TextDecoder(String(label)).encoding !== ''
  } catch {
    return false
  }
}

const RULES: { [O in keyof ImportOptions]?: Rule } = {
  format: oneOf(...IMPORT_FORMATS),
  table: [isName, "a table's name"],
  sheet: [isName, "a sheet's name"],
  dryRun: oneOf(true, false),
  wal: [(value) => value instanceof Blob || value instanceof Uint8Array, 'a File, a Blob or bytes'],
  name: [(value) => typeof value === 'string', "a file's name"],
  encoding: [isEncoding, 'the name of an encoding, such as "windows-1250"'],
  delimiter: [(value) => typeof value === 'string' && /^[^"\r\n]$/.test(value), 'one character, and no quote'],
  decimal: oneOf('.', ','),
  headerLine: LINE,
  firstLine: LINE,
  lastLine: LINE,
  columns: [areNames, 'a list of column names'],
  pad: oneOf(true, false),
  types: [(value) => isPlainObject(value) && Object.values(value).every(isType), `${types} for each column`],
  primaryKey: [(value) => isName(value) || areNames(value), "a column's name, or a list of them"],
  onConflict: oneOf('fail', 'update', 'skip'),
}

export function checkOptions(options: ImportOptions): void {
  for (const [option, [isValid, expected]] of Object.entries(RULES)) {
    const value = options[option as keyof ImportOptions]
    if (value !== undefined && !isValid(value)) {
      throw new OffshootError('INVALID', `The option ${option} must be ${expected}.`, { option })
    }
  }
}
