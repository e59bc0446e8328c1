import { messageOf, OffshootError } from '../../api/error.ts'
import { type Command, parseScript } from '../sql/command.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { normalize, skipSpace, splitList, tokenize } from '../sql/tokens.ts'
import { ftsContent, STORED_PRAGMAS } from './introspect.ts'

/** Adds the semicolon, where a comment at the end cannot swallow it. */
export function endStatement(sql: string): string {
  const tail = /--|\/\*/.test(sql) ? sql.slice([...tokenize(sql)].at(-1)?.end) : ''
  if (tail === '') return `${sql};\n`
  return `${sql}${skipSpace(`${tail}\n;`, 0) > tail.length + 1 ? '*/' : ''}\n;\n`
}

/** Runs a `schema.sql`. It may come from anyone, so it can declare things but never run a query. */
export function declareSchema(db: SqlDatabase, text: string): void {
  let offset = 0
  for (const command of parseScript(text)) {
    offset = text.indexOf(command.sql, skipSpace(text, offset))
    try {
      if (!isDeclaration(command)) throw new Error('only CREATE statements belong here')
      if (command.action.kind === 'ddl' && command.action.virtual) ftsContent(command.sql)
      db.exec(command.sql)
    } catch (error) {
      const file = 'schema/schema.sql'
      const line = text.slice(0, offset).split('\n').length
      throw new OffshootError('CORRUPT', `${file}, line ${line}: ${messageOf(error)}`, { file, line })
    }
    offset += command.sql.length
  }
}

function isDeclaration({ action }: Command): boolean {
  if (action.kind === 'pragma') return STORED_PRAGMAS.some((name) => name === action.name)
  if (action.kind !== 'ddl' || action.verb !== 'CREATE' || (action.schema ?? 'main') !== 'main') return false
  return action.object !== 'TABLE' || action.rest[0]?.keyword !== 'AS'
}

/** A unique index can meet duplicates, and an expression can meet a value that it cannot take. */
export function canFail(index: string): boolean {
  const { items, after } = splitList(index)
  return (
    index.startsWith('CREATE UNIQUE') ||
    `${items.join()}${after}`.includes('(') ||
    after.includes('->') ||
    items.join().includes('->')
  )
}

/** Undefined stands for what a version does not have. */
export const sameSql = (a: string | undefined, b: string | undefined) =>
  a === b || (!!a && !!b && normalize(a) === normalize(b))
