/**
 * Every row but a junction's has a `mark` that never changes, so that it can be told whatever its key becomes. A
 * rename only adds a suffix, so `note_12` is still `note`.
 */
export const SCHEMA = `
  CREATE TABLE team (
    id INTEGER PRIMARY KEY, mark TEXT NOT NULL UNIQUE, name TEXT UNIQUE, lo INTEGER, hi INTEGER, note TEXT,
    CHECK (lo <= hi)
  );
  CREATE TABLE person (
    id INTEGER PRIMARY KEY, mark TEXT NOT NULL, slot TEXT, note TEXT,
    team INTEGER REFERENCES team ON DELETE CASCADE ON UPDATE CASCADE,
    boss INTEGER REFERENCES person ON DELETE SET NULL
  );
  CREATE TABLE task (
    id INTEGER PRIMARY KEY AUTOINCREMENT, mark TEXT NOT NULL, note TEXT,
    person INTEGER NOT NULL REFERENCES person ON DELETE CASCADE
  );
  CREATE TABLE tag (code TEXT PRIMARY KEY NOT NULL, mark TEXT NOT NULL UNIQUE, note TEXT);
  CREATE TABLE tagging (
    person INTEGER REFERENCES person ON DELETE CASCADE,
    tag TEXT REFERENCES tag ON DELETE CASCADE ON UPDATE CASCADE,
    note TEXT,
    PRIMARY KEY (person, tag)
  ) WITHOUT ROWID;
`

/** For each column that is a foreign key, its parent table. */
export const PARENTS = { team: 'team', boss: 'person', person: 'person', tag: 'tag' }

export const stem = (name: string) => name.split('_')[0]

const columnNames = new Map<string, string[]>()

/** A database's tables by stem: each with its present name, SQL, column names by stem, and rows keyed by stem. */
export async function readTables(db) {
  const tables = {}
  const list = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
  for (const { name, sql } of await db.query(list)) {
    if (!columnNames.has(sql)) {
      const found = await db.query('SELECT name FROM pragma_table_info(?) ORDER BY name', [name])
      columnNames.set(
        sql,
        found.map((column) => column.name),
      )
    }
    const names = columnNames.get(sql)
    const rows = await db.query(`SELECT ${names.map((n) => `${n} AS ${stem(n)}`)} FROM ${name} ORDER BY 1, 2, 3`)
    tables[stem(name)] = { name, sql, rows, columns: Object.fromEntries(names.map((n) => [stem(n), n])) }
  }
  return tables
}

export interface Fact {
  table: string
  /** The row's mark; for a junction, the marks of both its parents. */
  row: string
  key: string
  column: string
  /** For a foreign key, the parent's mark. */
  value: string | number
}

/** What the tables say, free of keys and of names that may change. A NULL says nothing. */
export function factsOf(tables): Map<string, Fact> {
  const markOf = (table, key) => tables[table].rows.find((row) => (row.id ?? row.code) === key)?.mark
  const facts = new Map()
  for (const [table, { rows }] of Object.entries<{ rows }>(tables)) {
    for (const cells of rows) {
      const row = cells.mark ?? `${markOf('person', cells.person)}+${markOf('tag', cells.tag)}`
      const key = String(cells.id ?? cells.code ?? [cells.person, cells.tag])
      for (const [column, cell] of Object.entries(cells)) {
        const isKey = table === 'tagging' ? column in PARENTS : column === 'id' || column === 'code'
        if (isKey || cell === null) continue
        const value = column in PARENTS ? markOf(PARENTS[column], cell) : cell
        const text = `${table}[${row}].${column} = ${value}`
        if (facts.has(text)) throw new Error(`Two rows say ${text}`)
        facts.set(text, { table, row, key, column, value })
      }
    }
  }
  return facts
}
