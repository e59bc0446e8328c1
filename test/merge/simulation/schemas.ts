const ON_DELETE = ['NO ACTION', 'RESTRICT', 'CASCADE', 'CASCADE', 'SET NULL', 'SET DEFAULT']
const ON_UPDATE = ['NO ACTION', 'RESTRICT', 'CASCADE', 'CASCADE', 'SET NULL', 'SET DEFAULT']
const RULES = { total: 'sum', tags: 'set', body: 'text', high: 'max', low: 'min', seen: 'last' }

/**
 * Makes up tables that refer to each other in every way. Each row has a `mark` by which it is known. A table's `targets`
 * are the lists of columns that a foreign key may name, and its `references` have `from`, `parent` and `to`.
 */
export function makeSchema(random) {
  const { pick, chance, below } = random
  const names = [...'abcdefg'].map((letter) => ({ letter, order: below(1000) })).sort((x, y) => x.order - y.order)
  const tables = []

  function refer(table, parent, to, { required = false, first = undefined } = {}) {
    const from = to.map((_, i) => (i === 0 && first) || `r${table.references.length}_${i}`)
    const action = (actions) => pick(required ? actions.filter((one) => !one.startsWith('SET')) : actions)
    const reference = { from, parent, to, required }
    for (const [i, name] of from.entries()) {
      table.types[name] = parent.types[to[i]]
      if (name !== first) table.columns.push(`${name} ${table.types[name]}${required ? ' NOT NULL' : ''}`)
    }
    table.constraints.push(
      `FOREIGN KEY (${from}) REFERENCES ${parent.name} (${to}) ON DELETE ${action(ON_DELETE)} ON UPDATE ${action(ON_UPDATE)}`,
    )
    table.references.push(reference)
    return reference
  }

  for (const { letter } of names.slice(0, 3 + below(3))) {
    const table = {
      name: `t_${letter}`,
      columns: [],
      constraints: [],
      references: [],
      targets: [],
      extras: [],
      rules: {},
      options: '',
      types: { id: 'INTEGER', code: 'TEXT', part: 'INTEGER', mark: 'TEXT', place: 'INTEGER' },
    }
    const numbered = tables.filter(({ key }) => ['auto', 'autoincrement', 'borrowed'].includes(key))
    table.key = pick([
      'auto',
      'auto',
      'autoincrement',
      'uuid',
      'text',
      ...(numbered.length > 0 ? ['borrowed', 'composite'] : []),
    ])
    if (table.key === 'uuid' || table.key === 'text') table.types.id = 'TEXT'
    const id = {
      auto: 'INTEGER PRIMARY KEY',
      borrowed: 'INTEGER PRIMARY KEY',
      autoincrement: 'INTEGER PRIMARY KEY AUTOINCREMENT',
      uuid: 'TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7())',
      text: 'TEXT NOT NULL PRIMARY KEY',
    }[table.key]
    table.columns.push(
      ...(id ? [`id ${id}`] : []),
      'mark TEXT NOT NULL',
      'note TEXT',
      'code TEXT UNIQUE',
      'part INTEGER NOT NULL DEFAULT 0',
      'slot INTEGER',
    )
    table.targets.push(['code'])
    if (table.key === 'composite') {
      const parent = pick(tables)
      const { from } = refer(table, parent, pick(parent.targets), { required: true })
      table.constraints.push(`PRIMARY KEY (${from}, mark)`)
      table.targets.push([...from, 'mark'])
      table.options = pick(['', 'WITHOUT ROWID'])
    } else {
      table.targets.push(['id'], ['id'], ['part', 'id'])
      table.constraints.push('UNIQUE (part, id)')
    }
    if (table.key === 'borrowed') refer(table, pick(numbered), ['id'], { required: true, first: 'id' })
    if (tables.length > 0 && chance(0.3)) {
      // A unique reference, which others can name in turn.
      const parent = pick(tables)
      const { from } = refer(table, parent, pick(parent.targets))
      table.constraints.push(`UNIQUE (${from})`)
      table.targets.push(from)
    }
    if (chance(0.3)) table.extras.push(`CREATE INDEX ${letter}_note ON ${table.name} (lower(note))`)
    if (chance(0.3)) table.extras.push(`CREATE UNIQUE INDEX ${letter}_slot ON ${table.name} (slot + 0) WHERE part = 1`)
    if (chance(0.7)) {
      table.columns.push(
        'total INTEGER NOT NULL DEFAULT 5',
        "tags TEXT NOT NULL DEFAULT '[]'",
        "body TEXT NOT NULL DEFAULT ''",
        'high',
        'low',
        'seen',
      )
      Object.assign(table.rules, RULES)
      if (chance(0.5))
        table.extras.push(
          `CREATE TRIGGER ${letter}_count AFTER UPDATE OF note ON ${table.name} BEGIN UPDATE ${table.name} SET total = total + 1 WHERE mark = NEW.mark; END`,
        )
    }
    if (['auto', 'uuid'].includes(table.key) && chance(0.3)) {
      table.constraints.push('UNIQUE (mark)')
      table.rules.mark = 'identity'
    } else if (chance(0.35)) {
      table.columns.push('place INTEGER')
      table.constraints.push('UNIQUE (part, place)')
      table.targets.push(['part', 'place'])
      table.rules.place = 'next'
    }
    tables.push(table)
  }
  // These may point anywhere, so they make circles.
  for (const table of tables) {
    for (let left = below(3); left > 0; left--) {
      const parent = pick(tables)
      const reference = refer(table, parent, pick(parent.targets))
      if (parent === table && !table.tree) {
        table.tree = reference
        table.rules[reference.from.at(-1)] = 'tree'
      }
    }
  }

  const sql = tables
    .flatMap(({ name, columns, constraints, options, extras }) => [
      `CREATE TABLE ${name} (${[...columns, ...constraints].join(', ')}) ${options}`,
      ...extras,
    ])
    .join(';\n')
  const merge = Object.fromEntries(
    tables.flatMap(({ name, rules }) => Object.entries(rules).map(([column, rule]) => [`${name}.${column}`, rule])),
  )
  return { tables, migration: { id: 'schema', sql, merge } }
}
