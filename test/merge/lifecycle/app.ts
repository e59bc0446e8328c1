/** How a table gets its keys. */
const KEYS = {
  auto: 'id INTEGER PRIMARY KEY',
  autoincrement: 'id INTEGER PRIMARY KEY AUTOINCREMENT',
  uuid: 'id TEXT PRIMARY KEY DEFAULT (uuid7())',
  uuidNotNull: 'id TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7())',
  randomText: 'id TEXT NOT NULL PRIMARY KEY DEFAULT (lower(hex(randomblob(16))))',
}
const isInteger = (table) => table.key.includes('INTEGER')

/**
 * Makes up an app's migrations, each with a description of the tables after it. A row is known by its `name`, or by its
 * item's. A column's `origin` stays the same through renames and splits, and its `kind` is number, time or reference.
 */
export function makeApp(random) {
  const table = (name, columns) => ({ role: name, name, key: random.pick(Object.values(KEYS)), columns })
  const number = (name) => ({ name, origin: name, kind: 'number', sql: 'INTEGER' })
  const reference = (name, to, action = '') => ({ name, origin: name, kind: 'reference', to: to.role, action })
  const list = table('list', [number('size')])
  const tag = table('tag', [number('weight')])
  const item = table('item', [reference('list_id', list), ...['a', 'b', 'c', 'd'].map(number)])
  const tables = [list, tag, item]
  const byRole = (role) => tables.find((one) => one.role === role)
  let counter = 0
  const fresh = (prefix) => `${prefix}${++counter}`

  const columnSql = ({ name, kind, sql, to, action }) =>
    `${name} ${kind === 'reference' ? `${isInteger(byRole(to)) ? 'INTEGER' : 'TEXT'} REFERENCES ${byRole(to).name}(id) ${action}` : sql}`
  const create = (one, name = one.name) =>
    `CREATE TABLE ${name} (${[one.key, ...(one.ownedBy ? [] : ['name TEXT']), ...one.columns.map(columnSql)].join(', ')});`
  const addColumn = (one, column) => {
    one.columns.push(column)
    return `ALTER TABLE ${one.name} ADD ${columnSql(column)};`
  }
  const numbers = (one) => one.columns.filter(({ kind }) => kind === 'number')
  const dropColumn = (one, column) => {
    one.columns.splice(one.columns.indexOf(column), 1)
    return `ALTER TABLE ${one.name} DROP COLUMN ${column.name};`
  }
  const withNumber = (one, make) => (numbers(one).length > 0 ? make(random.pick(numbers(one))) : '')
  const anyTable = () => random.pick([list, tag, item, item])

  function seed(one, name = fresh('seed')) {
    const ids = isInteger(one) ? [`-${++counter}000`, '-abs(random() / 2) - 1000'] : [`'${name}'`, 'uuid7()']
    const id = random.pick([undefined, undefined, ...ids])
    return `INSERT INTO ${one.name} (${id ? 'id, ' : ''}name) VALUES (${id ? `${id}, ` : ''}'${name}');`
  }

  function rebuild(one, spare, before, after) {
    const kept = ['id', 'name', ...one.columns.map(({ name }) => name)]
    const [targets, sources] = [[...kept], [...kept]]
    if (random.chance(0.5)) {
      withNumber(one, (source) => {
        const column = { ...number(fresh('r')), sql: 'INTEGER NOT NULL DEFAULT 0' }
        one.columns.push(column)
        targets.push(column.name)
        sources.push(`coalesce(${source.name}, 0) + 1`)
      })
    }
    return `${before} ${create(one, spare)} INSERT INTO ${spare} (${targets}) SELECT ${sources} FROM ${one.name};
      DROP TABLE ${one.name}; ALTER TABLE ${spare} RENAME TO ${one.name}; ${after}`
  }

  const steps = {
    seed: () => seed(anyTable()) + seed(tag),
    inbox(name = fresh('inbox')) {
      const column = item.columns.find(({ origin }) => origin === 'list_id').name
      return `${seed(list, name)} UPDATE ${item.name} SET ${column} = (SELECT id FROM ${list.name} WHERE name = '${name}') WHERE ${column} IS NULL;`
    },
    timestamp(one = anyTable(), name = fresh('at')) {
      const now = random.pick([
        'CURRENT_TIMESTAMP',
        "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')",
        'uuid7()',
        'hex(randomblob(8))',
      ])
      return `${addColumn(one, { name, origin: name, kind: 'time', sql: 'TEXT' })} UPDATE ${one.name} SET ${name} = ${now};`
    },
    additive: () => addColumn(anyTable(), { ...number(fresh('n')), sql: 'INTEGER DEFAULT 7' }),
    backfill: (one = anyTable(), name = fresh('f')) =>
      `${addColumn(one, number(name))} UPDATE ${one.name} SET ${name} = 3;`,
    computed(name = fresh('sum')) {
      const terms = numbers(item).map((column) => `coalesce(${column.name}, 0)`)
      return `${addColumn(item, number(name))} UPDATE ${item.name} SET ${name} = ${['1', ...terms].join(' + ')};`
    },
    count(name = fresh('count')) {
      const column = item.columns.find(({ origin }) => origin === 'list_id').name
      return `${addColumn(list, number(name))} UPDATE ${list.name} SET ${name} = (SELECT count(*) FROM ${item.name} i WHERE i.${column} = ${list.name}.id);`
    },
    units: (one = anyTable()) => withNumber(one, ({ name }) => `UPDATE ${one.name} SET ${name} = ${name} * 10;`),
    drizzleRebuild: (one = anyTable()) =>
      rebuild(one, `__new_${one.name}`, 'PRAGMA foreign_keys=OFF;', 'PRAGMA foreign_keys=ON;'),
    prismaRebuild: (one = anyTable()) =>
      rebuild(
        one,
        `new_${one.name}`,
        'PRAGMA defer_foreign_keys=ON; PRAGMA foreign_keys=OFF;',
        'PRAGMA foreign_keys=ON; PRAGMA defer_foreign_keys=OFF;',
      ),
    split: () =>
      withNumber(item, (column) => {
        const moved = { ...column, name: 'value', sql: 'INTEGER' }
        const part = {
          ...table(fresh('part'), [reference('item_id', item, 'ON DELETE CASCADE'), moved, number(fresh('extra'))]),
          ownedBy: true,
        }
        tables.push(part)
        return `${create(part)} INSERT INTO ${part.name} (item_id, value) SELECT id, ${column.name} FROM ${item.name}; ${dropColumn(item, column)}`
      }),
    lookUp: () =>
      withNumber(item, (column) => {
        const kinds = { ...table(fresh('kind'), []), isLookup: true }
        tables.push(kinds)
        const link = { ...reference(`${kinds.name}_id`, kinds), origin: column.origin }
        const label = `'kind ' || (${column.name} % 5)`
        return `${create(kinds)} INSERT INTO ${kinds.name} (name) SELECT DISTINCT ${label} FROM ${item.name} WHERE ${column.name} IS NOT NULL ORDER BY 1;
          ${addColumn(item, link)} UPDATE ${item.name} SET ${link.name} = (SELECT id FROM ${kinds.name} k WHERE k.name = ${label}); ${dropColumn(item, column)}`
      }),
    renameColumn: (one = anyTable()) =>
      withNumber(one, (column) => {
        const { name } = column
        column.name = fresh('m')
        return `ALTER TABLE ${one.name} RENAME COLUMN ${name} TO ${column.name};`
      }),
    renameTable(one = anyTable()) {
      const { name } = one
      one.name = fresh(one.role)
      return `ALTER TABLE ${name} RENAME TO ${one.name};`
    },
    drop: (one = anyTable()) => withNumber(one, (column) => dropColumn(one, column)),
  }

  const versions = []
  const release = (sql, breaking) =>
    versions.push({ migration: { id: `m${versions.length + 1}`, sql, breaking }, tables: structuredClone(tables) })
  release(
    tables.map((one) => create(one)).join('\n') +
      (random.chance(0.7) ? [list, tag, item, tag].map((one) => seed(one)).join('\n') : ''),
    false,
  )
  for (let left = 1 + random.below(5); left > 0; left--) {
    const sql = Array.from({ length: random.pick([1, 1, 2]) }, () => random.pick(Object.values(steps))()).join('\n')
    release(sql || 'SELECT 1;', random.chance(0.25))
  }
  return versions
}

/** A query for each table that gives its rows with no generated value: references are followed to names. */
export function viewsOf(tables) {
  const cell = ({ name, kind, to }) => {
    if (kind === 'reference')
      return `(SELECT name FROM ${tables.find(({ role }) => role === to).name} p WHERE p.id = t.${name})`
    return kind === 'time' ? `t.${name} IS NULL` : `t.${name}`
  }
  return tables.map((one) => {
    const cells = [`'${one.name}'`, ...(one.ownedBy ? [] : ['name']), ...one.columns.map(cell)]
    return `SELECT json_array(${cells}) AS line FROM ${one.name} t ORDER BY 1`
  })
}
