import type { TablePreview } from '../../api/exchange.ts'
import type { Row } from '../../api/sql.ts'
import { missingParent } from '../../tables/schema/reference.ts'
import { quoteName } from '../../tables/sql/tokens.ts'
import type { Session } from '../session/session.ts'

export const PREVIEW_ROWS = 10

/** What an import put into one table. */
export interface Filled {
  readonly count: number
  /** In a dry run, if the rows went in one by one. Otherwise the table's own first rows are shown. */
  readonly firstRows?: readonly Row[] | undefined
}

/** Describes the tables of a session that is about to be rolled back, and makes the check that its commit would. */
export function previewOf(session: Session, filled: ReadonlyMap<string, Filled>): Record<string, TablePreview> {
  const entries = Array.from(filled, ([name, { firstRows }]) => {
    const [orphan] = session.db.exec(`PRAGMA main.foreign_key_check(${quoteName(name)})`)
    if (orphan) throw missingParent(name, orphan[2] as string)
    const { columns } = session.schema.requireTable(name)
    const preview: TablePreview = {
      created: !session.start.schema.table(name),
      columns: columns.map(({ name, type, primaryKey }) => ({ name, type, primaryKey })),
      rows: [...(firstRows ?? session.query(`SELECT * FROM main.${quoteName(name)} LIMIT ${PREVIEW_ROWS}`))],
    }
    return [name, preview]
  })
  return Object.fromEntries(entries)
}
