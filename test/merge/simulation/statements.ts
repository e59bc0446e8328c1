import { PARENTS } from './model.ts'

const literal = (value) => (typeof value === 'string' ? `'${value}'` : String(value ?? null))

/** Random SQL for tables as `readTables` gives them. `fresh` gives a number that was never used. */
export function statements(tables, random, fresh: () => number) {
  const { pick, below, chance } = random
  const anyTable = () => pick(['team', 'team', 'person', 'person', 'person', 'task', 'tag', 'tagging', 'tagging'])
  const keyColumns = (table) => ({ tag: ['code'], tagging: ['person', 'tag'] })[table] ?? ['id']
  const freeColumns = (table) => Object.keys(tables[table].columns).filter((c) => /^(note|x\d+)$/.test(c))
  const anyKey = (table) => pick(tables[table].rows)?.[keyColumns(table)[0]] ?? null

  function valueFor(column) {
    if (column in PARENTS) return anyKey(PARENTS[column])
    // Few values, so that devices clash on them.
    if (column === 'name' || column === 'slot') return chance(0.3) ? null : `${column}${below(8)}`
    if (column === 'lo') return below(6)
    if (column === 'hi') return 3 + below(6)
    return `${column === 'mark' ? 'm' : 'v'}${fresh()}`
  }

  function whereSomeRow(table) {
    const { rows, columns } = tables[table]
    const row = pick(rows) ?? {}
    return keyColumns(table)
      .map((column) => `${columns[column]} = ${literal(row[column])}`)
      .join(' AND ')
  }

  function insert(table = anyTable()) {
    const { name, columns } = tables[table]
    const given = Object.keys(columns).filter((column) => column !== 'id')
    return `INSERT INTO ${name} (${given.map((c) => columns[c])}) VALUES (${given.map((c) => literal(valueFor(c)))})`
  }

  function update(table = anyTable()) {
    const { name, columns } = tables[table]
    const column = pick(Object.keys(columns).filter((c) => c !== 'mark' && !keyColumns(table).includes(c)))
    return `UPDATE ${name} SET ${columns[column]} = ${literal(valueFor(column))} WHERE ${whereSomeRow(table)}`
  }

  function remove(table = anyTable()) {
    return `DELETE FROM ${tables[table].name} WHERE ${whereSomeRow(table)}`
  }

  function changeKey() {
    const [table, key] = chance(0.5) ? ['team', -fresh()] : ['tag', `v${fresh()}`]
    const { name, columns } = tables[table]
    return `UPDATE ${name} SET ${columns[keyColumns(table)[0]]} = ${literal(key)} WHERE ${whereSomeRow(table)}`
  }

  function renameColumn(table = anyTable()) {
    const { name, columns } = tables[table]
    const column = pick(Object.keys(columns).filter((c) => c !== 'mark'))
    return `ALTER TABLE ${name} RENAME ${columns[column]} TO ${column}_${fresh()}`
  }

  function renameTable(table = anyTable()) {
    return `ALTER TABLE ${tables[table].name} RENAME TO ${table}_${fresh()}`
  }

  function addColumn(table = anyTable()) {
    return `ALTER TABLE ${tables[table].name} ADD x${fresh()} TEXT ${chance(0.5) ? "NOT NULL DEFAULT 'unset'" : ''}`
  }

  function dropColumn(table = anyTable()) {
    const { name, columns } = tables[table]
    const added = freeColumns(table).filter((column) => column !== 'note')
    return added.length > 0 ? `ALTER TABLE ${name} DROP ${columns[pick(added)]}` : addColumn(table)
  }

  function rebuild(table = anyTable()) {
    const { name, sql, columns } = tables[table]
    const body = sql.slice(sql.indexOf('('), sql.lastIndexOf(')'))
    const check = `CHECK (${columns.note} != 'never ${fresh()}')`
    return `PRAGMA foreign_keys = OFF;
      CREATE TABLE rebuilt ${body}, ${check}${sql.slice(sql.lastIndexOf(')'))};
      INSERT INTO rebuilt SELECT * FROM ${name}; DROP TABLE ${name}; ALTER TABLE rebuilt RENAME TO ${name}`
  }

  function addUniqueIndex() {
    return `CREATE UNIQUE INDEX IF NOT EXISTS one_slot ON ${tables.person.name} (${tables.person.columns.slot})`
  }

  const write = () => pick([insert, insert, insert, insert, update, update, update, update, remove, changeKey])()
  const alter = () => pick([renameColumn, renameTable, addColumn, dropColumn, dropColumn, rebuild, addUniqueIndex])()
  return { insert, write, alter }
}
