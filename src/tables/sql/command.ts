import { Lru } from '../../primitives/lru.ts'
import { splitScript } from './script.ts'
import { fold, type Token, tokenize } from './tokens.ts'

export type ObjectKind = 'TABLE' | 'INDEX' | 'VIEW' | 'TRIGGER'

/** What a statement does, as far as its first words tell. SQLite is the judge of whether it is valid. */
export type Action =
  | { readonly kind: 'read' | 'write' | 'local' | 'begin' | 'commit' | 'rollback' }
  | { readonly kind: 'savepoint' | 'release' | 'rollback-to'; readonly name: string }
  /** No name if it is given by an expression. */
  | { readonly kind: 'detach'; readonly name: string | undefined }
  | { readonly kind: 'pragma'; readonly name: string; readonly value: string | undefined; readonly schema: string }
  | { readonly kind: 'attach'; readonly inMemory: boolean }
  | { readonly kind: 'vacuum'; readonly into: boolean }
  | Ddl

export interface Ddl {
  readonly kind: 'ddl'
  readonly verb: 'CREATE' | 'DROP' | 'ALTER'
  readonly object: ObjectKind
  /** The database that the name is qualified with, folded, or `temp` for `CREATE TEMP`. */
  readonly schema: string | undefined
  readonly name: string
  readonly virtual: boolean
  /** The tokens after the name. */
  readonly rest: readonly Token[]
}

export interface Command {
  readonly sql: string
  readonly action: Action
  /** By position: the name of each parameter with its prefix, or undefined for a `?`. */
  readonly variables: readonly (string | undefined)[]
}

const parsed = new Lru<string, readonly Command[]>(1_000_000)

export function parseScript(sql: string): readonly Command[] {
  const known = parsed.get(sql)
  if (known) return known
  const commands = splitScript(sql).map((text) => ({
    sql: text,
    action: classify(tokenize(text)),
    variables: /[?:@$]/.test(text) ? variablesIn(text) : [],
  }))
  return parsed.set(sql, commands, 500 + sql.length)
}

function classify(tokens: Generator<Token, undefined>): Action {
  const verb = tokens.next().value?.keyword
  switch (verb) {
    case 'INSERT':
    case 'REPLACE':
    case 'UPDATE':
    case 'DELETE':
      return { kind: 'write' }
    case 'WITH':
      return { kind: writesAfterWith(tokens) ? 'write' : 'read' }
    case 'ANALYZE':
    case 'REINDEX':
      return { kind: 'local' }
    case 'BEGIN':
      return { kind: 'begin' }
    case 'COMMIT':
    case 'END':
      return { kind: 'commit' }
    case 'ROLLBACK': {
      const rest = [...tokens]
      return rest.some(({ keyword }) => keyword === 'TO') ? named('rollback-to', rest) : { kind: 'rollback' }
    }
    case 'SAVEPOINT':
      return named('savepoint', [...tokens])
    case 'RELEASE':
      return named('release', [...tokens])
    case 'DETACH': {
      const [name, more] = [...tokens].filter(({ keyword }, i) => i > 0 || keyword !== 'DATABASE')
      return { kind: 'detach', name: more || name?.type === 'variable' ? undefined : name?.value }
    }
    case 'ATTACH': {
      const [file, next] = [...tokens].filter(({ keyword }) => keyword !== 'DATABASE')
      const literal = file?.type === 'string' && next?.keyword === 'AS'
      return { kind: 'attach', inMemory: literal && (file.value === '' || file.value === ':memory:') }
    }
    case 'VACUUM':
      return { kind: 'vacuum', into: [...tokens].some(({ keyword }) => keyword === 'INTO') }
    case 'PRAGMA':
      return pragma([...tokens])
    case 'EXPLAIN': {
      // A PRAGMA acts when it is prepared, so it counts even here.
      const rest = [...tokens].filter(({ keyword }, i) => i > 1 || (keyword !== 'QUERY' && keyword !== 'PLAN'))
      return rest[0]?.keyword === 'PRAGMA' ? pragma(rest.slice(1)) : { kind: 'read' }
    }
    case 'CREATE':
    case 'DROP':
    case 'ALTER':
      return ddl(verb, [...tokens])
    default:
      return { kind: 'read' }
  }
}

function named(kind: 'savepoint' | 'release' | 'rollback-to', tokens: readonly Token[]): Action {
  return { kind, name: fold(tokens.at(-1)?.value ?? '') }
}

function writesAfterWith(tokens: Iterable<Token>): boolean {
  let depth = 0
  let previous = ''
  for (const { keyword } of tokens) {
    if (depth === 0 && previous === ')' && keyword !== 'AS' && keyword !== ',') {
      return keyword !== 'SELECT' && keyword !== 'VALUES'
    }
    if (keyword === '(') depth++
    if (keyword === ')') depth--
    previous = keyword
  }
  return false
}

function pragma(tokens: readonly Token[]): Action {
  const qualified = tokens[1]?.keyword === '.'
  const [name, ...rest] = qualified ? tokens.slice(2) : tokens
  const words = rest.filter(({ keyword }) => !/^[=()]$/.test(keyword))
  return {
    kind: 'pragma',
    schema: qualified ? fold(tokens[0]?.value ?? '') : 'main',
    name: fold(name?.value ?? ''),
    value: words.length > 0 ? fold(words.map(({ value }) => value).join('')) : undefined,
  }
}

function ddl(verb: Ddl['verb'], tokens: readonly Token[]): Action {
  let at = 0
  const take = (...keywords: string[]) => keywords.includes(tokens[at]?.keyword ?? '') && ++at > 0
  const temporary = take('TEMP', 'TEMPORARY')
  const virtual = take('VIRTUAL')
  take('UNIQUE')
  const object = tokens[at]?.keyword as ObjectKind
  if (!take('TABLE', 'INDEX', 'VIEW', 'TRIGGER')) return { kind: 'read' }
  if (verb !== 'ALTER' && take('IF')) at += verb === 'CREATE' ? 2 : 1
  let schema = temporary ? 'temp' : undefined
  if (tokens[at + 1]?.keyword === '.') {
    schema = fold(tokens[at]?.value ?? '')
    at += 2
  }
  return { kind: 'ddl', verb, object, schema, name: tokens[at]?.value ?? '', virtual, rest: tokens.slice(at + 1) }
}

/** Numbers parameters as SQLite does. */
function variablesIn(sql: string): (string | undefined)[] {
  const variables: (string | undefined)[] = []
  for (const { type, value } of tokenize(sql)) {
    if (type !== 'variable') continue
    if (value === '?') variables.push(undefined)
    else if (value[0] !== '?') variables.includes(value) || variables.push(value)
    else while (variables.length < Math.min(Number(value.slice(1)), 32766)) variables.push(undefined)
  }
  return variables
}
