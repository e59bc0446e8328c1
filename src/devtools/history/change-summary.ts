import type { Database, LogEntry, RowDiff } from 'offshoot'

export const kindOf = ({ before, after }: RowDiff) => (before && after ? 'edited' : after ? 'added' : 'removed')

/** Such as "books: 2 edited, 1 added". */
export async function changeSummary(db: Database, { id, parents: [parent] }: LogEntry): Promise<string> {
  if (!parent) return 'The first commit'
  const { schema, rows } = await db.diff(parent, id)
  const tables = new Map<string, Map<string, number>>()
  for (const row of rows) {
    const kinds = tables.get(row.table) ?? new Map<string, number>()
    tables.set(row.table, kinds.set(kindOf(row), (kinds.get(kindOf(row)) ?? 0) + 1))
  }
  const parts = [...tables].map(
    ([table, kinds]) => `${table}: ${[...kinds].map(([kind, n]) => `${n.toLocaleString('en')} ${kind}`).join(', ')}`,
  )
  return [...(schema.length > 0 ? ['The schema changed'] : []), ...parts].join(' · ') || 'No row changed'
}
