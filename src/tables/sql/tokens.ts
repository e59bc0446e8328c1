export interface Token {
  /** A `word` is a keyword, a bare name or a number; a `name` is a quoted one. */
  readonly type: 'word' | 'name' | 'string' | 'variable' | 'symbol'
  /** Without quotes. */
  readonly value: string
  /** For a word, its text in upper case; for a symbol, itself; else empty. */
  readonly keyword: string
  readonly start: number
  readonly end: number
}

const CLOSERS: Record<string, string> = { "'": "'", '"': '"', '`': '`', '[': ']' }
const SPACE = /(?:[ \t\n\f\r][ \t\n\v\f\r]*|\ufeff|--[^\n]*)*/y
const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y
const VARIABLE = /\?\d*|[:@$][\w$\u0080-\uffff]+/y

/** The tokens of `sql`, from `from` on, without comments. */
export function* tokenize(sql: string, from = 0): Generator<Token, undefined> {
  for (let start = skipSpace(sql, from); start < sql.length; ) {
    const token = readToken(sql, start)
    yield token
    start = skipSpace(sql, token.end)
  }
}

export function skipSpace(sql: string, from: number): number {
  for (let at = from; ; ) {
    at = matchEnd(SPACE, sql, at)
    if (!sql.startsWith('/*', at)) return at
    const close = sql.indexOf('*/', at + 2)
    if (close < 0) return sql.length
    at = close + 2
  }
}

/** Where the quoted text that opens at `start` ends. */
export function skipQuoted(sql: string, start: number): number {
  const closer = CLOSERS[sql[start] as string] as string
  for (let at = start + 1; ; at += 2) {
    at = sql.indexOf(closer, at)
    if (at < 0) return sql.length
    if (closer === ']' || sql[at + 1] !== closer) return at + 1
  }
}

function readToken(sql: string, start: number): Token {
  const first = sql[start] as string
  const closer = CLOSERS[first]
  if (closer) {
    const end = skipQuoted(sql, start)
    const value = sql.slice(start + 1, end - 1).replaceAll(closer + closer, closer)
    return { type: first === "'" ? 'string' : 'name', value, keyword: '', start, end }
  }
  let end = matchEnd(WORD, sql, start)
  if (end > start) {
    const value = sql.slice(start, end)
    return { type: 'word', value, keyword: value.toUpperCase(), start, end }
  }
  end = matchEnd(VARIABLE, sql, start)
  if (end > start) return { type: 'variable', value: sql.slice(start, end), keyword: '', start, end }
  return { type: 'symbol', value: first, keyword: first, start, end: start + 1 }
}

function matchEnd(pattern: RegExp, sql: string, start: number): number {
  pattern.lastIndex = start
  return pattern.test(sql) ? pattern.lastIndex : start
}

/** SQLite compares names without regard to the case of ASCII letters, and of those only. */
export const fold = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())

export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`

export const quoteText = (text: string): string => `'${text.replaceAll("'", "''")}'`

/** One spelling for SQL that differs only in spacing, comments, case and the quoting of names. */
export function normalize(sql: string): string {
  const spell = ({ type, value }: Token) => (type === 'string' ? quoteText(value) : fold(value))
  return Array.from(tokenize(sql), spell).join(' ')
}

/** Every word and quoted name in `sql`, folded. */
export function namesIn(sql: string): Set<string> {
  const names = new Set<string>()
  for (const { type, value } of tokenize(sql)) if (type === 'word' || type === 'name') names.add(fold(value))
  return names
}

export interface Parenthesized {
  readonly before: string
  readonly items: readonly string[]
  readonly after: string
}

/** Splits `sql` at its first parentheses, and what they hold at its commas. */
export function splitList(sql: string): Parenthesized {
  const items: string[] = []
  let before = sql
  let depth = 0
  let start = -1
  let end = -1
  for (const token of tokenize(sql)) {
    if (token.keyword === '(' && depth++ === 0) {
      before = sql.slice(0, token.start)
    } else if ((token.keyword === ')' && --depth === 0) || (token.keyword === ',' && depth === 1)) {
      if (start >= 0) items.push(sql.slice(start, end))
      if (depth === 0) return { before, items, after: sql.slice(token.end) }
      start = -1
    } else if (depth > 0) {
      if (start < 0) start = token.start
      end = token.end
    }
  }
  return { before, items, after: '' }
}
