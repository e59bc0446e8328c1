import type { ImportResult } from '../../../api/exchange.ts'
import { type Command, parseScript } from '../../../tables/sql/command.ts'
import { fold, skipSpace, type Token, tokenize } from '../../../tables/sql/tokens.ts'
import { commandsOf } from '../../session/reader.ts'
import { badFile, placed } from '../faults.ts'
import type { Job } from '../job.ts'
import { countLines } from '../text.ts'
import { fromPortable, rebuild } from './portable.ts'
import { Unstorable } from './unstorable.ts'

const SHADOW = /_(content|segments|segdir|docsize|stat)$/

/** The script's own transactions lie within the import's. */
const NESTED: Partial<Record<Command['action']['kind'], string>> = {
  begin: 'SAVEPOINT script',
  commit: 'RELEASE script',
  rollback: 'ROLLBACK TO script; RELEASE script',
}

/** Runs a script a statement at a time, so that it shows progress, can be cancelled, and names the line that fails. */
export function importScript(job: Job, text: string): Promise<ImportResult> {
  if (job.options.table !== undefined) {
    throw badFile('a SQL script names its own tables. Leave out the option table.', { option: 'table' })
  }
  // With no bare line feed in the file, something changed all its line ends, those within its strings too.
  const script = /(^|[^\r])\n/.test(text) ? text : text.replace(/\r\n?/g, '\n')
  const commands = commandsOf(script)
  if (script.trim() === '') throw badFile('the file is empty.')
  const lineAt = (offset: number) => 1 + countLines(script, 0, offset)
  return job.commit(async (session) => {
    const counts = new Map<string, number>()
    // `sqlite3 .dump` writes a full-text index straight into the schema, and its inner tables as ordinary ones.
    const indexes = new Map<string, string>()
    const isShadow = (name = '') => SHADOW.test(name) && indexes.has(name.replace(SHADOW, ''))
    const unstorable = new Unstorable(job.leftOut)
    let begun: number | undefined
    let end = 0
    session.exec('PRAGMA defer_foreign_keys = ON')
    for (const { sql, action } of commands) {
      const start = script.indexOf(sql, skipSpace(script, end))
      end = start + sql.length
      const target = action.kind === 'ddl' ? action.name : action.kind === 'write' ? insertTarget(sql) : undefined
      if (action.kind === 'pragma' && action.name === 'writable_schema') continue
      if (isShadow(target) || (action.kind === 'ddl' && target === 'sqlite_sequence')) continue
      if (NESTED[action.kind]) begun = action.kind === 'begin' ? start : undefined
      try {
        const virtual = /^sqlite_(schema|master)$/.test(target ?? '') ? virtualTableIn(sql) : undefined
        const made = virtual ? { ...virtual, type: 'table' } : createdBy(sql, action)
        if (made ? unstorable.excludes(made.type, made.name, made.sql) : unstorable.has(target ?? '')) continue
        if (virtual) indexes.set(virtual.name, rebuild(virtual))
        const { changes } = session.exec(
          virtual?.sql ?? NESTED[action.kind] ?? (action.kind === 'ddl' ? fromPortable(sql) : sql),
        )
        const table = target === undefined ? undefined : session.schema.table(target)
        if (table) counts.set(table.name, (counts.get(table.name) ?? 0) + changes)
      } catch (error) {
        throw placed(error, `Line ${lineAt(start)}`, { line: lineAt(start) })
      }
      if (job.due) await job.advance('importing', Math.round((end / script.length) * job.file.size))
    }
    if (begun !== undefined) {
      throw badFile('this BEGIN has no COMMIT, so the file may be cut short.', { line: lineAt(begun) })
    }
    for (const sql of indexes.values()) session.exec(sql)
    await job.advance('importing', job.file.size)
    const kept = [...counts].filter(([name]) => session.schema.table(name))
    return new Map(kept.map(([name, count]) => [name, { count }]))
  })
}

function createdBy(sql: string, action: Command['action']): { type: string; name: string; sql: string } | undefined {
  const type = /^CREATE\s+(?:\w+\s+)??(TABLE|INDEX|VIEW|TRIGGER)\b/i.exec(sql)?.[1]?.toLowerCase()
  return type && action.kind === 'ddl' ? { type, name: action.name, sql } : undefined
}

function insertTarget(sql: string): string | undefined {
  const tokens: Token[] = []
  for (const token of tokenize(sql)) if (tokens.push(token) === 7) break
  const at = tokens.findIndex(({ keyword }) => keyword === 'INTO')
  if (at < 0) return undefined
  return tokens[at + (tokens[at + 2]?.keyword === '.' && fold(tokens[at + 1]?.value ?? '') === 'main' ? 3 : 1)]?.value
}

function virtualTableIn(insert: string): { name: string; sql: string } | undefined {
  const sql = [...tokenize(insert)].findLast(({ type }) => type === 'string')?.value ?? ''
  const action = parseScript(sql)[0]?.action
  return action?.kind === 'ddl' && action.virtual ? { name: action.name, sql } : undefined
}
