import { dialect } from './dialect.ts'

export interface Script {
  /** What `exec` should run first. It may be empty. */
  readonly writes: string
  /** A last statement that gives rows. One that only reads can be run again, and at other times. */
  readonly last?: { sql: string; onlyReads: boolean }
}

/** `exec` returns no rows and `query` takes one statement, so a script's last statement may need a call of its own. */
export function splitScript(text: string): Script {
  const statements = dialect.language.parser.parse(text).topNode.getChildren('Statement')
  const last = statements.findLast(({ from, to }) => text.slice(from, to) !== ';')
  if (!last) return { writes: text }
  const words = last
    .getChildren('Keyword')
    .filter(({ to }) => text[to] !== '(')
    .map(({ from, to }) => text.slice(from, to).toUpperCase())
  const sql = text.slice(last.from, last.to)
  const writes = words.some((word) => ['INSERT', 'UPDATE', 'DELETE', 'REPLACE'].includes(word))
  const onlyReads = /^(select|values|explain)\b/i.test(sql) || (/^with\b/i.test(sql) && !writes)
  if (!onlyReads && !/^pragma\b[^=]*$/i.test(sql) && !words.includes('RETURNING')) return { writes: text }
  return { writes: last === statements[0] ? '' : text.slice(0, last.from), last: { sql, onlyReads } }
}

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`
