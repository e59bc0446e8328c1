import { hasCode, invalid, OffshootError } from '../../../api/error.ts'
import type { MergeRule, Migration } from '../../../api/schema.ts'
import { knownRule, ruleFault } from '../../../tables/schema/merge-rules.ts'
import { ROWID } from '../../../tables/schema/table.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'

export function setMerge(session: Session, tableName: string, column: string, rule: MergeRule | null): void {
  const table = session.schema.requireTable(tableName)
  const details = { table: table.name, column }
  if (table.collection || table.view) {
    const what = table.view
      ? 'a materialized view, whose rows are taken whole'
      : 'a collection, and the fields of documents take no merge rule. Keep such a value in a table'
    throw new OffshootError('INVALID', `"${table.name}" is ${what}.`, details)
  }
  const isIt = (name: string) => name !== ROWID && fold(name) === fold(String(column))
  if (!table.columns.some(({ name }) => isIt(name)))
    throw new OffshootError('NOT_FOUND', `"${table.name}" has no column "${column}".`, details)
  const position = table.fieldNames.findIndex(isIt)
  const fault =
    rule !== null &&
    (position < 0 ? 'the column is generated' : ruleFault(session.schema, table, position, knownRule(rule)))
  if (fault)
    throw new OffshootError(
      'INVALID',
      `The merge rule "${rule}" does not fit ${table.name}.${column}: ${fault}.`,
      details,
    )
  const field = table.fields[position]
  if (!field || rule === (table.merge.get(field.id) ?? null)) return

  const merge = new Map(table.merge)
  if (rule === null) merge.delete(field.id)
  else merge.set(field.id, rule)
  const sql = `-- merge ${JSON.stringify(table.name)}.${JSON.stringify(field.name)} by ${rule ?? 'no rule'}`
  session.setIdentity(table.name, { merge }, { type: 'ALTER_TABLE', sql, details: { name: table.name } })
}

/** Runs a migration's SQL, and then sets its rules. */
export function applyMigration(session: Session, { sql, merge = {} }: Migration): void {
  session.exec(sql)
  for (const [target, rule] of Object.entries(merge)) {
    // A name may hold a dot itself.
    const dots = Array.from(target.matchAll(/\./g), ({ index }) => index)
    const dot = dots.find((at) => session.schema.table(target.slice(0, at))) ?? -1
    try {
      if (dot < 0) throw invalid(`"${target}" names no column of a table. Write it as "table.column".`)
      setMerge(session, target.slice(0, dot), target.slice(dot + 1), rule)
    } catch (error) {
      throw hasCode(error, 'NOT_FOUND') ? new OffshootError('INVALID', error.message, error.details) : error
    }
  }
}
