import type { Table } from '../schema/table.ts'
import type { SqlDatabase } from '../sql/database.ts'

/**
 * SQLite judges a row by its CHECKs only when it is written. One that reads the clock, or LIKE's setting, may judge
 * it otherwise later, and that must not keep an accepted row from being loaded again.
 */
const hasUnsteadyCheck = ({ sql }: Table): boolean =>
  /\bCHECK\b[\s\S]*\b(CURRENT_(DATE|TIME|TIMESTAMP)|RANDOM(BLOB)?|LIKE)\b/i.test(sql)

/** Runs `work` with CHECKs off, if one of the tables has such a CHECK. */
export async function trustingRows<T>(
  db: SqlDatabase,
  tables: readonly Table[],
  work: () => T | Promise<T>,
): Promise<T> {
  if (!tables.some(hasUnsteadyCheck)) return work()
  db.exec('PRAGMA ignore_check_constraints = ON')
  try {
    return await work()
  } finally {
    db.exec('PRAGMA ignore_check_constraints = OFF')
  }
}
