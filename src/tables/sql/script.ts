import { skipQuoted, skipSpace, tokenize } from './tokens.ts'

const LANDMARK = /[;'"`[]|--|\/\*/g

/** The statements of a script, without their semicolons and the comments between them. */
export function splitScript(sql: string): string[] {
  const statements: string[] = []
  for (let start = skipSpace(sql, 0); start < sql.length; ) {
    const end = isTrigger(sql, start) ? triggerEnd(sql, start) : nextSemicolon(sql, start)
    if (end > start) statements.push(sql.slice(start, end).trimEnd())
    start = end < sql.length ? skipSpace(sql, end + 1) : end
  }
  return statements
}

function nextSemicolon(sql: string, from: number): number {
  LANDMARK.lastIndex = from
  for (let match = LANDMARK.exec(sql); match; match = LANDMARK.exec(sql)) {
    if (match[0] === ';') return match.index
    LANDMARK.lastIndex = match[0].length === 2 ? skipSpace(sql, match.index) : skipQuoted(sql, match.index)
  }
  return sql.length
}

function isTrigger(sql: string, start: number): boolean {
  for (const { keyword } of tokenize(sql, start)) {
    if (!/^(EXPLAIN|CREATE|TEMP|TEMPORARY)$/.test(keyword)) return keyword === 'TRIGGER'
  }
  return false
}

/** A trigger's body holds semicolons, so it ends only at the one that follows `; END`. */
function triggerEnd(sql: string, start: number): number {
  let recent = ['', '']
  for (const token of tokenize(sql, start)) {
    if (token.keyword === ';' && recent[0] === ';' && recent[1] === 'END') return token.start
    recent = [recent[1] as string, token.keyword]
  }
  return sql.length
}
