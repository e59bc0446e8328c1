import type { Runner } from '../../session/reader.ts'

/** Asks SQLite which b-trees the statement opens, which sees through views and subqueries. */
export function tablesRead({ db, schema }: Runner, sql: string): Set<string> | undefined {
  if (/^\s*(explain|pragma)\b|\bpragma_/i.test(sql)) return undefined
  const owners = new Map(db.all('SELECT rootpage, tbl_name FROM main.sqlite_master') as [number, string][])
  const names: (string | undefined)[] = []
  for (const [, opcode, , page, database] of db.exec(`EXPLAIN ${sql}`)) {
    if (opcode === 'VOpen') names.push(...schema.objects.filter(({ type }) => type === 'fts').map(({ table }) => table))
    if (opcode === 'OpenRead' || opcode === 'ReopenIdx') {
      names.push(database === 0 ? owners.get(page as number) : undefined)
    }
  }
  const tables = names.map((name) => schema.table(name ?? '')?.name)
  return tables.every((name) => name !== undefined) ? new Set(tables) : undefined
}
