import { describe, expect, test } from 'vitest'
import { checkFormat } from '../../src/tables/format/marker.ts'
import { git } from '../support/git-server.ts'
import { device, diverged, failsWith, rowsOf, serverForFile } from './devices.ts'
import { everyWay } from './every-way.ts'
import { headOf, mergeFrom, take } from './peers.ts'

const ruled = (sql, merge) => (db) => db.migrate([{ id: 'schema', sql, merge }])
const ONE = 'CREATE TABLE t (id INTEGER PRIMARY KEY, v)'
const set = (value) => (db) => db.update('t', 1, { v: value })
/** One cell under a rule. `result` is its value, or a pair by which side is established. */
function cell(rule, base, early, late, result, conflicts = []) {
  const [ifEarly, ifLate = ifEarly] = [result].flat().map((value) => ({ rows: { t: [[1, value]] } }))
  const start = (db) => ruled(ONE, { 't.v': rule })(db).then(() => db.insert('t', { v: base }))
  return { base: start, early: set(early), late: set(late), always: { conflicts }, ifEarly, ifLate }
}
const clash = (base, early, late, resolved) => [
  {
    kind: 'cell',
    table: 't',
    key: 1,
    columns: ['v'],
    ...Object.fromEntries(Object.entries({ base, early, late, resolved }).map(([name, v]) => [name, { id: 1, v }])),
  },
]
const pretty = (a, b) => `{\n  "a": ${a},\n  "k": 1,\n  "k": 2.50,\n  "b": ${b}\n}\n`
const DAYS = 'CREATE TABLE t (day TEXT PRIMARY KEY NOT NULL, steps DEFAULT 0, water DEFAULT 0, score DEFAULT 10)'

everyWay({
  'sum counts two equal changes': cell('sum', 10, 9, 9, 8),
  'sum counts fractions': cell('sum', 1, 1.5, 3, 3.5),
  'sum is exact past 2^53': cell('sum', 0, 2n ** 60n, 1, 2n ** 60n + 1n),
  'sum leaves text to the later write': cell('sum', 1, 2, 'n/a', 'n/a', clash(1, 2, 'n/a', 'n/a')),
  'sum counts what a trigger keeps': {
    base: ruled(
      `${ONE}; INSERT INTO t VALUES (1, 0); CREATE TABLE sale (id TEXT PRIMARY KEY NOT NULL, amount);
      CREATE TRIGGER keep AFTER INSERT ON sale BEGIN UPDATE t SET v = v + NEW.amount; END`,
      { 't.v': 'sum' },
    ),
    early: "INSERT INTO sale VALUES ('a', 10)",
    late: "INSERT INTO sale VALUES ('b', 10)",
    always: { rows: { t: [[1, 20]] } },
  },
  'two new rows under one key leave defaults to the other, and add up with the default counted once': {
    base: ruled(DAYS, { 't.score': 'sum' }),
    early: (db) => db.upsert('t', { day: 'mon', steps: 9000, score: 12 }),
    late: (db) => db.upsert('t', { day: 'mon', water: 3, score: 12 }),
    always: { rows: { t: [['mon', 9000, 3, 14]] } },
  },
  'max takes the greater': cell('max', 5, 10, 9, 10),
  'min takes the lesser, of text too': cell('min', 'm', 'b', 'c', 'b'),
  'last takes the later write whole, with no conflict': cell('last', 'a\nb', 'x\nb', 'a\ny', 'a\ny'),
  'set keeps what either added, and drops what either removed': cell(
    'set',
    '["a","b",1.0]',
    '["a",1.0,"c"]',
    '["b", 1.0, "d", "a"]',
    ['["a",1.0,"c","d"]', '[1.0,"d","a","c"]'],
  ),
  'set starts from nothing': cell('set', null, '["a"]', '["a",{"b":[1]}]', '["a",{"b":[1]}]'),
  'text keeps two appended lines': cell('text', 'Milk', 'Milk\nTea', 'Milk\nJam', ['Milk\nTea\nJam', 'Milk\nJam\nTea']),
  'text keeps two lines put in front': cell('text', 'Milk\n', 'Tea\nMilk\n', 'Jam\nMilk\n', [
    'Tea\nJam\nMilk\n',
    'Jam\nTea\nMilk\n',
  ]),
  'text keeps two first words': cell('text', null, 'Tea', 'Jam', ['Tea Jam', 'Jam Tea']),
  'text merges one line by word': cell(
    'text',
    'Buy red milk, today.',
    'Get red milk, eggs, today.',
    'Buy milk, today!',
    'Get milk, eggs, today!',
  ),
  'text keeps words put into a part that the other removed': cell('text', 'a b c d', 'a b x c d', 'a d', 'a x d'),
  'text merges scripts without spaces': cell(
    'text',
    '牛乳を買う',
    '牛乳と卵を買う',
    '明日牛乳を買う',
    '明日牛乳と卵を買う',
  ),
  'text gives words that both replaced to the later write': cell(
    'text',
    'a b c',
    'x a early c',
    'a late c y',
    'x a late c y',
    clash('a b c', 'x a early c', 'a late c y', 'x a late c y'),
  ),
  'JSON keeps its layout and a repeated key': cell(null, pretty(0, 0), pretty(1, 0), pretty(0, 2), pretty(1, 2)),
  'JSON that both extended stays indented': cell(
    null,
    '{\n  "a": []\n}',
    '{\n  "a": [],\n  "b": 1\n}',
    '{\n  "c": {},\n  "a": []\n}',
    '{\n  "c": {},\n  "a": [],\n  "b": 1\n}',
  ),
})

/** Merges both ways, and gives each result with the sorted rows of `query`. `established` is the side that stayed. */
async function bothWays(base, a, b, query) {
  const outcomes = []
  for (const [target, source] of [
    ['main', 'side'],
    ['side', 'main'],
  ]) {
    const db = await diverged(base, a, b)
    const result = await db.branch(target).merge(source)
    expect(await db.branch(target).query('PRAGMA foreign_key_check')).toEqual([])
    outcomes.push({ ...result, rows: (await db.branch(target).query(query)).map(Object.values) })
  }
  return outcomes
}
const both = (outcome) => [outcome, outcome]

describe('a reference follows its row', () => {
  const add = (side, then = '') => `INSERT INTO project (org, name) VALUES (1, '${side}'); ${then}`
  test('through a composite key to a unique index', async () => {
    const base = `CREATE TABLE project (id INTEGER PRIMARY KEY, org, name, UNIQUE (org, id));
      CREATE TABLE task (org, project, FOREIGN KEY (org, project) REFERENCES project (org, id))`
    const query = 'SELECT name FROM task JOIN project ON project.id = task.project'
    expect(await bothWays(base, add('a'), add('b', 'INSERT INTO task VALUES (1, 1)'), query)).toMatchObject(
      both({ rows: [['b']], conflicts: [] }),
    )
  })

  test('through a chain of unique columns', async () => {
    const base = `CREATE TABLE project (id INTEGER PRIMARY KEY, org, name); CREATE TABLE plan (project INTEGER UNIQUE REFERENCES project);
      CREATE TABLE task (plan TEXT REFERENCES plan (project), name)`
    const steps = (side) => add(side, `INSERT INTO plan VALUES (1); INSERT INTO task VALUES (1, '${side}')`)
    const query = 'SELECT project.name AS p, task.name FROM task JOIN project ON project.id = task.plan ORDER BY 1'
    expect(await bothWays(base, steps('a'), steps('b'), query)).toMatchObject(
      both({
        rows: [
          ['a', 'a'],
          ['b', 'b'],
        ],
        conflicts: [],
      }),
    )
  })

  test.each([
    ['account', 'profile', ''],
    ['z', 'a', ''],
    ['z', 'a', 'REFERENCES a DEFERRABLE INITIALLY DEFERRED'],
  ])('in a circle of %s and %s %s', async (account, profile, borrowed) => {
    const tables = [
      `CREATE TABLE ${account} (id INTEGER PRIMARY KEY ${borrowed}, main REFERENCES ${profile}, name)`,
      `CREATE TABLE ${profile} (account INTEGER PRIMARY KEY REFERENCES ${account}, name)`,
    ]
    const steps = (side) =>
      `INSERT INTO ${account} (name) VALUES ('${side}'); INSERT INTO ${profile} VALUES (1, '${side}'); UPDATE ${account} SET main = 1`
    const query = `SELECT x.name AS x, y.name FROM ${account} x JOIN ${profile} y ON y.account = x.main AND y.account = x.id ORDER BY 1`
    for (const order of [tables, tables.toReversed()]) {
      expect(await bothWays(order.join(';'), steps('a'), steps('b'), query)).toMatchObject(
        both({
          rows: [
            ['a', 'a'],
            ['b', 'b'],
          ],
          conflicts: [],
        }),
      )
    }
  })

  test('to a new unique value, though another row has taken the old one', async () => {
    const base =
      "CREATE TABLE p (id INTEGER PRIMARY KEY, code UNIQUE); CREATE TABLE c (code REFERENCES p (code) ON UPDATE CASCADE); INSERT INTO p VALUES (1, 'x')"
    const outcomes = await bothWays(
      base,
      "UPDATE p SET code = 'y'; INSERT INTO p (code) VALUES ('x')",
      "INSERT INTO c VALUES ('x')",
      'SELECT id FROM c JOIN p USING (code)',
    )
    expect(outcomes).toMatchObject(both({ rows: [[1]], conflicts: [] }))
  })

  const SEATS = `CREATE TABLE seat (id TEXT PRIMARY KEY, place INTEGER UNIQUE, price); INSERT INTO seat VALUES ('old', 1, 5);
    CREATE TABLE booking (place REFERENCES seat (place))`
  const BOOK = 'INSERT INTO booking VALUES (1)'
  const BOOKED = 'SELECT id FROM booking JOIN seat USING (place)'
  const giveAway = (free) => (db) => db.exec(free).then(() => db.exec("INSERT INTO seat VALUES ('new', 1, 7)"))

  test.each(['DELETE FROM seat', 'UPDATE seat SET place = NULL'])(
    'and not to a row that takes its value after %s',
    async (free) => {
      expect(await bothWays(ruled(SEATS, { 'seat.place': 'next' }), giveAway(free), BOOK, BOOKED)).toMatchObject(
        both({ rows: [['old']], renumbered: [{ table: 'seat', column: 'place', from: 1, to: 2 }] }),
      )
      const outcomes = await bothWays(SEATS, giveAway(free), BOOK, BOOKED)
      expect(outcomes.map(({ rows }) => rows)).toEqual([[], [['old']]])
      expect(outcomes[0].conflicts).toContainEqual(expect.objectContaining({ table: 'booking', theirs: { place: 1 } }))
    },
  )

  test('to the row that replaces it in one commit', async () => {
    expect(await bothWays(SEATS, "REPLACE INTO seat VALUES ('new', 1, 7)", BOOK, BOOKED)).toMatchObject(
      both({ rows: [['new']], conflicts: [] }),
    )
  })

  test('with all its columns from one side', async () => {
    const base = `CREATE TABLE shelf (aisle, bay, PRIMARY KEY (aisle, bay)); INSERT INTO shelf VALUES (1, 1), (1, 2), (2, 1), (2, 2);
      CREATE TABLE box (aisle, bay, FOREIGN KEY (aisle, bay) REFERENCES shelf); INSERT INTO box VALUES (1, 1)`
    expect(
      await bothWays(base, 'UPDATE box SET aisle = 2', 'UPDATE box SET bay = 2', 'SELECT * FROM box'),
    ).toMatchObject(both({ rows: [[1, 2]], conflicts: [{ kind: 'cell', columns: ['aisle', 'bay'] }] }))
  })
})

test('two equal rows that two devices added stay two, unless the devices have no commit in common', async () => {
  const base = 'CREATE TABLE orders (id INTEGER PRIMARY KEY, day); CREATE TABLE line (o REFERENCES orders, text)'
  const order = (text) => `INSERT INTO orders (day) VALUES ('mon'); INSERT INTO line VALUES (1, '${text}')`
  expect(await bothWays(base, order('a'), order('b'), 'SELECT DISTINCT o FROM line')).toMatchObject(
    both({ rows: { length: 2 }, conflicts: [] }),
  )
  const [a, b] = [await device(), await device()]
  await a.exec(`${base}; ${order('a')}`)
  await b.exec(`${base}; ${order('b')}`)
  expect((await take(a, b)).conflicts).toMatchObject([{ kind: 'unique', table: 'orders', key: 1 }])
  expect([await rowsOf(a, 'orders'), await rowsOf(a, 'line')]).toMatchObject([{ length: 1 }, { length: 2 }])
})

test('a row that a new index fails on is a check conflict', async () => {
  const index = "CREATE INDEX kind ON t (json_extract(v, '$.kind'))"
  expect(await bothWays(ONE, index, "INSERT INTO t (v) VALUES (''), ('{}')", 'SELECT v FROM t')).toMatchObject(
    both({ rows: [['{}']], conflicts: [{ kind: 'check' }] }),
  )
})

test('renumbered rows stay in their order', async () => {
  const [intoA] = await bothWays(
    ONE,
    "INSERT INTO t (v) VALUES ('a')",
    "INSERT INTO t (v) VALUES ('first'), ('second'), ('third')",
    'SELECT v FROM t ORDER BY id',
  )
  expect(intoA.rows.flat()).toEqual(['a', 'first', 'second', 'third'])
})

test('a row that comes back brings what its deletion took along, and nothing that was deleted by itself', async () => {
  const base = `CREATE TABLE invoice (id INTEGER PRIMARY KEY, note); CREATE TABLE line (id INTEGER PRIMARY KEY, invoice REFERENCES invoice ON DELETE CASCADE);
    CREATE TABLE tax (line REFERENCES line ON DELETE CASCADE); CREATE TABLE payment (invoice REFERENCES invoice ON DELETE SET NULL);
    INSERT INTO invoice VALUES (1, ''); INSERT INTO line VALUES (1, 1), (2, 1); INSERT INTO tax VALUES (1), (2); INSERT INTO payment VALUES (1)`
  const remove = (db) => db.delete('line', 2).then(() => db.delete('invoice', 1))
  const query =
    'SELECT (SELECT group_concat(id) FROM line) AS lines, (SELECT group_concat(line) FROM tax) AS taxes, invoice FROM payment'
  expect(await bothWays(base, remove, "UPDATE invoice SET note = 'paid'", query)).toMatchObject(
    both({ rows: [['1', '1', 1]], conflicts: [{ kind: 'delete' }, ...Array(3).fill({ kind: 'foreign-key' })] }),
  )
})

describe.each(['INTEGER PRIMARY KEY', 'TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7())'])(
  'identity, with the key %s,',
  (key) => {
    const base = (unique) =>
      ruled(
        `CREATE TABLE customer (id ${key}, email TEXT, phone, city); CREATE UNIQUE INDEX one ON customer (${unique});
    CREATE TABLE orders (id INTEGER PRIMARY KEY, customer REFERENCES customer)`,
        { 'customer.email': 'identity' },
      )
    const order = "INSERT INTO orders (customer) SELECT id FROM customer WHERE email LIKE 'ann%'"
    const create = (email, column) =>
      `INSERT INTO customer (email) VALUES ('${column}'); INSERT INTO customer (email, ${column}) VALUES ('${email}', 1); ${order}`
    const query =
      'SELECT lower(email), phone, city, count(*) FROM customer JOIN orders ON customer = customer.id GROUP BY customer'

    test.each(['email COLLATE NOCASE', 'lower(email)'])(
      'makes one customer of two that are unique by %s',
      async (unique) => {
        const outcomes = await bothWays(
          base(unique),
          create('ann@example.com', 'phone'),
          create('Ann@example.com', 'city'),
          query,
        )
        expect(outcomes).toMatchObject(both({ rows: [['ann@example.com', 1, 1, 2]], conflicts: [] }))
      },
    )

    test('is followed by a branch that knew the row under its old key', async () => {
      const db = await diverged(
        base('email'),
        `INSERT INTO customer (email) VALUES ('x'); ${create('ann', 'phone')}`,
        create('ann', 'city'),
      )
      await db.branches.create('third', { from: 'side' })
      await db.branch('third').exec(`UPDATE customer SET city = 2 WHERE email = 'ann'; ${order}`)
      await db.merge('side')
      expect([(await db.merge('third')).conflicts, (await db.query(query)).map(Object.values)]).toEqual([
        [],
        [['ann', 1, 2, 3]],
      ])
    })
  },
)

test('next gives the following free numbers of that list, in order, and references follow', async () => {
  const base = ruled(
    `CREATE TABLE item (id TEXT PRIMARY KEY NOT NULL, list, position INTEGER, UNIQUE (list, position));
    CREATE TABLE pin (list, position, item, PRIMARY KEY (list, position), FOREIGN KEY (list, position) REFERENCES item (list, position));
    INSERT INTO item VALUES ('old', 1, 1), ('other', 2, 9)`,
    { 'item.position': 'next' },
  )
  const append = (...ids) =>
    ids
      .map(
        (id) =>
          `INSERT INTO item SELECT '${id}', 1, max(position) + 1 FROM item WHERE list = 1; INSERT INTO pin SELECT list, position, id FROM item WHERE id = '${id}';`,
      )
      .join('')
  const [intoA, intoB] = await bothWays(
    base,
    append('a'),
    append('b1', 'b2'),
    'SELECT id, position, item FROM item JOIN pin USING (list, position) ORDER BY 2',
  )
  expect(intoA).toMatchObject({
    rows: [
      ['a', 2, 'a'],
      ['b1', 3, 'b1'],
      ['b2', 4, 'b2'],
    ],
    conflicts: [],
  })
  expect(intoB).toMatchObject({
    rows: [
      ['b1', 2, 'b1'],
      ['b2', 3, 'b2'],
      ['a', 4, 'a'],
    ],
    conflicts: [],
  })
  expect(intoB.renumbered).toEqual([{ tenant: 'main', table: 'item', column: 'position', from: 2, to: 4 }])
})

test("tree undoes the move that closes a cycle, and keeps the established one and the row's other changes", async () => {
  const base = ruled(
    "CREATE TABLE n (id TEXT PRIMARY KEY NOT NULL, up REFERENCES n, note); INSERT INTO n (id, up) VALUES ('x', NULL), ('y', NULL), ('z', 'y')",
    { 'n.up': 'tree' },
  )
  const [intoA, intoB] = await bothWays(
    base,
    "UPDATE n SET up = 'z', note = 'a' WHERE id = 'x'",
    "UPDATE n SET up = 'x', note = 'b' WHERE id = 'y'",
    "SELECT * FROM n WHERE id != 'z' ORDER BY 1",
  )
  expect(intoA).toMatchObject({
    rows: [
      ['x', 'z', 'a'],
      ['y', null, 'b'],
    ],
    conflicts: [{ key: 'y', columns: ['up'] }],
  })
  expect(intoB).toMatchObject({
    rows: [
      ['x', null, 'a'],
      ['y', 'x', 'b'],
    ],
    conflicts: [{ key: 'x', columns: ['up'] }],
  })
})

test('a sum is the total of all changes through merges that cross', async () => {
  const [a, b] = [await device(), await device()]
  await ruled(`${ONE}; INSERT INTO t VALUES (1, 0)`, { 't.v': 'sum' })(a)
  await take(b, a)
  for (let round = 0; round < 3; round++) {
    for (const db of [a, b]) await db.exec('UPDATE t SET v = v + 1')
    const head = headOf(a)
    await take(a, b)
    await mergeFrom(b, a, head)
  }
  await take(a, b)
  expect(await rowsOf(a, 't')).toEqual([[1, 6]])
})

const { devices, clone } = serverForFile()

test('a branch that the host has squashed is not merged a second time', async () => {
  const [db] = await devices({})
  await ruled(`${ONE}; CREATE TABLE stock (id INTEGER PRIMARY KEY, n); INSERT INTO stock VALUES (1, 10)`, {
    'stock.n': 'sum',
  })(db)
  await db.branches.create('draft')
  const draft = db.branch('draft')
  await draft.exec("INSERT INTO t (v) VALUES ('new'); UPDATE stock SET n = n - 1")
  await draft.sync()
  await db.sync()
  const folder = await clone((await db.remotes.list())[0].url)
  await git(folder, 'checkout', '-q', 'main')
  await git(folder, 'merge', '--squash', 'origin/draft')
  await git(folder, 'commit', '-m', 'Squash')
  await git(folder, 'push', 'origin', 'main')
  await db.sync()
  await db.update('t', 1, { v: 'edited' })
  await draft.exec("INSERT INTO t (v) VALUES ('more'); UPDATE stock SET n = n - 1")
  expect((await db.merge('draft')).conflicts).toEqual([])
  expect([await rowsOf(db, 't'), await rowsOf(db, 'stock')]).toEqual([
    [
      [1, 'edited'],
      [2, 'more'],
    ],
    [[1, 8]],
  ])
})

describe('a rule', () => {
  const rulesOf = async (db, table) =>
    Object.fromEntries(
      (await db.schema.table(table)).columns.flatMap(({ name, merge }) => (merge ? [[name, merge]] : [])),
    )
  const formatOf = async (db) => checkFormat(db.store.objects, (await db.store.states.at(headOf(db))).tree)
  const rebuild = (table) =>
    `CREATE TABLE next (id INTEGER PRIMARY KEY, extra, w); INSERT INTO next SELECT id, 0, w FROM ${table}; DROP TABLE ${table}; ALTER TABLE next RENAME TO ${table}`

  test('makes the repository format 2, follows its column, survives a bundle, and can be removed', async () => {
    const db = await device()
    await db.exec(ONE)
    expect(await formatOf(db)).toBe(1)
    await db.schema.setMerge('t', 'V', 'sum')
    await db.exec(`ALTER TABLE t RENAME v TO w; ALTER TABLE t RENAME TO u`)
    await db.exec(rebuild('u'))
    await db.schema.copyTable('u', 'copy')
    const restored = await device()
    await restored.import(await db.export({ format: 'bundle' }), { format: 'bundle' })
    expect([await formatOf(db), await rulesOf(db, 'copy'), await rulesOf(restored, 'u')]).toEqual([
      2,
      { w: 'sum' },
      { w: 'sum' },
    ])
    await db.migrate([{ id: 'x', sql: rebuild('u'), merge: { 'u.w': null, 'u.extra': 'max' } }])
    await db.schema.createTable('made', [{ name: 'a', type: 'TEXT', merge: 'text' }])
    await db.schema.addColumn('made', { name: 'b', type: 'TEXT', unique: true, merge: 'identity' })
    expect([await rulesOf(db, 'u'), await rulesOf(db, 'made')]).toEqual([
      { extra: 'max' },
      { a: 'text', b: 'identity' },
    ])
  })

  test.each([
    'INSERT INTO next (id, "qty") SELECT id, t."v" FROM t',
    'INSERT INTO main.next SELECT id, v AS qty FROM t',
    'INSERT INTO next SELECT * FROM t',
  ])('follows a column that a rebuild renames: %s', async (copy) => {
    const db = await device()
    await ruled(ONE, { 't.v': 'sum' })(db)
    await db.exec(
      `CREATE TABLE next (id INTEGER PRIMARY KEY, qty); ${copy}; DROP TABLE t; ALTER TABLE next RENAME TO t`,
    )
    expect(await rulesOf(db, 't')).toEqual({ qty: 'sum' })
  })

  test('is refused where it does not fit', async () => {
    const db = await device()
    await db.exec(
      'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER, s TEXT, u TEXT UNIQUE, up INTEGER REFERENCES t, g AS (n))',
    )
    await db.collections.create('docs')
    const head = headOf(db)
    const unfit = {
      id: ['sum', 'identity', 'next'],
      n: ['set', 'text', 'next', 'tree', 'identity', 'total', undefined],
      s: ['sum'],
      u: ['next'],
      up: ['sum'],
      g: ['max'],
    }
    for (const [column, rules] of Object.entries(unfit))
      for (const rule of rules) await failsWith('INVALID', db.schema.setMerge('t', column, rule))
    await expect(db.schema.setMerge('docs', 'count', 'sum')).rejects.toMatchObject({
      code: 'INVALID',
      message: expect.stringContaining('documents'),
    })
    await failsWith('NOT_FOUND', db.schema.setMerge('t', 'nothing', 'sum'))
    for (const merge of [{ 't.nothing': 'sum' }, { n: 'sum' }, 'sum'])
      await failsWith('INVALID', db.migrate([{ id: 'x', sql: '', merge }]))
    expect(headOf(db)).toBe(head)
    await db.migrate([{ id: 'x', sql: '', merge: { 't.n': 'sum' } }])
    await failsWith('INVALID', db.migrate([{ id: 'x', sql: '', merge: { 't.n': 'max' } }]))
  })

  test('that two sides set differently is a schema conflict', async () => {
    const db = await diverged(
      ONE,
      (one) => one.schema.setMerge('t', 'v', 'sum'),
      (one) => one.schema.setMerge('t', 'v', 'max'),
    )
    const { status, conflicts } = await db.merge('side')
    expect([status, conflicts]).toMatchObject(['pending', [{ kind: 'schema', table: 't', columns: ['v'] }]])
    const pending = await db.pendingMerge()
    await pending.resolve(conflicts[0].id, 'theirs')
    await pending.complete()
    expect(await rulesOf(db, 't')).toEqual({ v: 'max' })
  })
})

async function pairWith(sql, merge) {
  const [a, b] = [await device(), await device()]
  await ruled(sql, merge)(a)
  await take(b, a)
  return [a, b]
}

test('a row that `tree` puts back takes the `next` number if its place has been taken', async () => {
  const [a, b] = await pairWith(
    `CREATE TABLE t (id TEXT PRIMARY KEY NOT NULL, parent REFERENCES t, place INTEGER, UNIQUE (parent, place));
    INSERT INTO t VALUES ('r', NULL, 1), ('x', 'r', 1), ('y', 'r', 2)`,
    { 't.parent': 'tree', 't.place': 'next' },
  )
  await a.exec("UPDATE t SET parent = 'y' WHERE id = 'x'; INSERT INTO t VALUES ('a', 'r', 1)")
  await b.exec("UPDATE t SET parent = 'x', place = 1 WHERE id = 'y'; INSERT INTO t VALUES ('b', 'r', 2)")
  await take(b, a)
  expect((await rowsOf(b, 't')).sort()).toEqual([
    ['a', 'r', 1],
    ['b', 'r', 2],
    ['r', null, 1],
    ['x', 'y', 1],
    ['y', 'r', 3],
  ])
})

test("a third device's edits follow a row that was fused, even once its value has changed", async () => {
  const [a, b] = await pairWith(
    'CREATE TABLE t (id TEXT PRIMARY KEY NOT NULL DEFAULT (uuid7()), email UNIQUE, n); CREATE TABLE sale (t REFERENCES t)',
    { 't.email': 'identity' },
  )
  const c = await device()
  for (const db of [a, b]) await db.insert('t', { email: 'ann' })
  await take(c, b)
  await take(b, a)
  await b.exec("UPDATE t SET email = 'anna'")
  await c.exec('UPDATE t SET n = 1; INSERT INTO sale SELECT id FROM t')
  await take(c, b)
  expect(await c.query('SELECT email, n, t = id AS sold FROM t, sale')).toEqual([{ email: 'anna', n: 1, sold: 1 }])
})

test("new rows under one key: a default that is an expression gives way, and a set's objects may be in any order", async () => {
  const [a, b] = await pairWith("CREATE TABLE t (id TEXT PRIMARY KEY NOT NULL, v DEFAULT (lower('A')), tags)", {
    't.tags': 'set',
  })
  await a.insert('t', { id: 'k', v: 'mine', tags: '[{"p":1,"q":2}]' })
  await b.insert('t', { id: 'k', tags: '[{"q":2,"p":1},3]' })
  await take(b, a)
  expect(await b.query('SELECT v, json_array_length(tags) AS tags FROM t')).toEqual([{ v: 'mine', tags: 2 }])
})

test.each([
  ['do not go to the row that has kept the number', 'b', [['a', 'a']], ['unique', 'foreign-key']],
  [
    'stay if the two are equal',
    'a',
    [
      ['a', 'a'],
      ['a', 'b'],
    ],
    ['unique'],
  ],
])('the lines of an invoice that is set aside %s', async (_, customer, lines, kinds) => {
  const [a, b] = await pairWith(
    'CREATE TABLE invoice (id INTEGER PRIMARY KEY, number UNIQUE, customer); CREATE TABLE line (number REFERENCES invoice (number), text)',
  )
  await a.exec("INSERT INTO invoice (number, customer) VALUES (1, 'a'); INSERT INTO line VALUES (1, 'a')")
  await b.exec(`INSERT INTO invoice (number, customer) VALUES (1, '${customer}'); INSERT INTO line VALUES (1, 'b')`)
  expect((await take(b, a)).conflicts.map(({ kind }) => kind)).toEqual(kinds)
  expect((await b.raw('SELECT customer, text FROM line JOIN invoice USING (number)')).rows).toEqual(lines)
})
