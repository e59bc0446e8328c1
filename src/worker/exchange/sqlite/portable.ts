import type { SchemaObject } from '../../../tables/schema/introspect.ts'
import { ROWID, type Table } from '../../../tables/schema/table.ts'
import { quoteName, tokenize } from '../../../tables/sql/tokens.ts'

const NOW = "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)"

/** A version 7 UUID in plain SQL. Files hold this text, so it must be recognised for ever. */
const UUID7 = `printf('%08x-%04x-7%03x-%04x-%012x', ${NOW} >> 16, ${NOW} & 65535, random() & 4095, random() & 16383 | 32768, random() & 281474976710655)`

/** A definition that works in any SQLite, which has no `uuid7()`. */
export function toPortable(sql: string): string {
  const tokens = [...tokenize(sql)]
  return tokens.reduceRight((text, { keyword, start }, i) => {
    const close = tokens[i + 2]
    const isCall = keyword === 'UUID7' && tokens[i + 1]?.keyword === '(' && close?.keyword === ')'
    return isCall ? text.slice(0, start) + UUID7 + text.slice(close.end) : text
  }, sql)
}

export const fromPortable = (sql: string): string => sql.replaceAll(UUID7, 'uuid7()')

/** A full-text index is never copied. It is made anew from its table. */
export const rebuild = ({ name }: Pick<SchemaObject, 'name'>): string =>
  `INSERT INTO ${quoteName(name)} (${quoteName(name)}) VALUES ('rebuild')`

/** The stored columns, and then the rowid if that is all that tells rows apart. */
export const storedColumns = ({ fieldNames, keyedByRowid, rowid }: Table): string[] =>
  fieldNames.flatMap((name) => (name !== ROWID ? quoteName(name) : keyedByRowid ? quoteName(rowid as string) : []))
