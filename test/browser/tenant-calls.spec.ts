import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { exec, expect, git, headOf, openIn, problemsOf, query, reload, sync, test } from './devices.ts'

const NOTES = 'CREATE TABLE notes (id TEXT PRIMARY KEY, body TEXT)'

/** Runs `setUp` on one device, then an edit on each of two, and checks that both `read` the result after a reload. */
async function expectAfterSync(newDevice, { setUp, ours, theirs, read }, expected) {
  const [a, b] = [await newDevice(), await newDevice()]
  await exec(a, NOTES)
  await a.evaluate(setUp)
  await sync(a, b)
  await Promise.all([a.evaluate(ours), b.evaluate(theirs)])
  expect(await sync(await reload(a), b)).toMatchObject({ status: 'merged' })
  await sync(a)
  for (const page of [a, await reload(b)]) {
    expect([await page.evaluate(read), await problemsOf(page)]).toEqual([expected, []])
  }
}

test('tenants are created, renamed, copied and deleted on both sides of a sync', { tag: '@slow' }, ({ newDevice }) =>
  expectAfterSync(
    newDevice,
    {
      async setUp() {
        for (const name of ['old', 'source', 'gone']) {
          await db.tenants.create(name)
          await db.tenant(name).insert('notes', { id: name })
        }
      },
      async ours() {
        await db.tenants.rename('old', 'new')
        await db.tenants.copy('source', 'copy')
        await db.tenants.create('both')
        await db.tenant('both').insert('notes', { id: 'ours' })
      },
      async theirs() {
        await db.tenant('old').insert('notes', { id: 'late' })
        await db.tenant('source').insert('notes', { id: 'late' })
        await db.tenants.delete('gone')
        await db.tenants.create('both')
        await db.tenant('both').insert('notes', { id: 'theirs' })
      },
      async read() {
        const ids = {}
        for (const { name } of await db.tenants.list())
          ids[name] = (await db.tenant(name).find('notes')).map(({ id }) => id)
        return ids
      },
    },
    { both: ['ours', 'theirs'], copy: ['source'], main: [], new: ['late', 'old'], source: ['late', 'source'] },
  ),
)

test('collections and their documents are edited on both sides of a sync', { tag: '@slow' }, ({ newDevice }) =>
  expectAfterSync(
    newDevice,
    {
      async setUp() {
        await db.collections.create('posts', { format: 'markdown' })
        await db.collections.create('gone')
        for (const id of ['kept', 'deleted']) await db.collection('posts').insert({ id, title: 'Old', body: 'Old' })
      },
      async ours() {
        await db.collection('posts').update('kept', { title: 'New' })
        await db.collection('posts').createIndex('title')
        await db.collections.drop('gone')
      },
      async theirs() {
        await db.collection('posts').update('kept', { body: 'New' })
        await db.collection('posts').delete('deleted')
        await db.collections.create('people', { format: 'yaml' })
        await db.collection('people').insert({ name: 'Ada' })
      },
      read: async () => ({
        collections: await db.collections.list(),
        kept: await db.collection('posts').get('kept'),
        people: await db.collection('people').find({ name: 'Ada' }),
        ids: await db.query('SELECT id FROM posts'),
        indexes: (await db.schema.indexes('posts')).length,
      }),
    },
    {
      collections: [
        { name: 'people', format: 'yaml' },
        { name: 'posts', format: 'markdown' },
      ],
      kept: { id: 'kept', title: 'New', body: 'New' },
      people: [{ id: expect.stringMatching(/^doc1/), name: 'Ada' }],
      ids: [{ id: 'kept' }],
      indexes: 1,
    },
  ),
)

test('files are put and deleted on both sides of a sync', { tag: '@slow' }, ({ newDevice }) =>
  expectAfterSync(
    newDevice,
    {
      async setUp() {
        await db.files.put('notes/a.txt', '1\n2\n3\n')
        await db.files.put('notes/gone.txt', 'x')
      },
      async ours() {
        await db.files.put('notes/a.txt', new File(['one\n2\n3\n'], 'a.txt'))
        await db.files.put('logo.bin', Uint8Array.of(0, 1).buffer)
      },
      async theirs() {
        await db.files.put('notes/a.txt', new Blob(['1\n2\nthree\n']))
        await db.files.put('logo.bin', Uint8Array.of(0, 2))
        await db.files.delete('notes/gone.txt')
      },
      async read() {
        const [{ kind, ours, theirs, resolved }] = await db.conflicts()
        return {
          paths: await db.files.list('notes/'),
          text: new TextDecoder().decode(await db.files.get('notes/a.txt')),
          conflict: [kind, [...ours.data], [...theirs.data]],
          keptIsStored: String(resolved.data) === String(await db.files.get('logo.bin')),
        }
      },
    },
    { paths: ['notes/a.txt'], text: 'one\n2\nthree\n', conflict: ['file', [0, 2], [0, 1]], keptIsStored: true },
  ),
)

test('the schema helpers are used on both sides of a sync', { tag: '@slow' }, ({ newDevice }) =>
  expectAfterSync(
    newDevice,
    {
      async setUp() {
        const text = (...names) => names.map((name) => ({ name, type: 'TEXT' }))
        await db.schema.createTable('todo', text('title', 'junk'))
        await db.schema.createTable('gone', text('x'))
        await db.schema.createIndex('notes', 'body', { name: 'unwanted' })
        await db.schema.createView('unwanted_view', 'SELECT 1')
        await db.schema.createView('answer', 'SELECT 41 n')
        await db.schema.createView('total', 'SELECT count(*) n FROM notes', { materialized: true })
      },
      async ours() {
        await db.schema.renameTable('todo', 'tasks')
        await db.schema.renameColumn('tasks', 'title', 'name')
        await db.schema.dropColumn('tasks', 'junk')
        await db.schema.dropIndex('unwanted')
        await db.schema.updateView('answer', 'SELECT 42 n')
        await db.schema.dropTable('gone')
      },
      async theirs() {
        await db.schema.addColumn('todo', { name: 'done', type: 'INTEGER', default: 0 })
        await db.insert('todo', { title: 'Merge' })
        await db.insert('notes', { id: 'a' })
        await db.schema.copyTable('notes', 'backup')
        await db.schema.createIndex('todo', 'done', { name: 'wanted' })
        await db.schema.refreshView('total')
        await db.schema.dropView('unwanted_view')
      },
      async read() {
        const names = (list) => list.map(({ name }) => name).sort()
        return {
          tables: names(await db.schema.tables()),
          columns: names((await db.schema.table('tasks')).columns),
          views: names(await db.schema.views()),
          indexes: names(await db.schema.indexes('tasks')).concat(names(await db.schema.indexes('notes'))),
          rows: await db.query(
            'SELECT name, done, answer.n, total.n total, backup.id FROM tasks, answer, total, backup',
          ),
          totalBefore: await db
            .at((await db.log()).find(({ message }) => message === 'Create view total').id)
            .query('SELECT n FROM total'),
        }
      },
    },
    {
      tables: ['backup', 'notes', 'tasks'],
      columns: ['created_at', 'done', 'id', 'name', 'updated_at'],
      views: ['answer', 'total'],
      indexes: ['wanted'],
      rows: [{ name: 'Merge', done: 0, n: 42, total: 1, id: 'a' }],
      totalBefore: [{ n: 0 }],
    },
  ),
)

test('a share is joined in every tab, offline after a reload, and follows its source', { tag: '@slow' }, async ({
  page,
  newTab,
  newDevice,
  remote,
  server,
}) => {
  const shop = await newDevice()
  await exec(shop, "CREATE TABLE prices (id TEXT PRIMARY KEY, price); INSERT INTO prices VALUES ('a', 1), ('b', 5)")
  await sync(shop)
  const joined = 'SELECT id, price FROM notes JOIN shop.prices USING (id)'
  await exec(await openIn(page), `${NOTES}; INSERT INTO notes (id) VALUES ('a')`)
  const tab = await openIn(await newTab())
  await page.evaluate((remote) => db.shares.add('shop', remote), remote)
  await expect.poll(() => query(tab, joined).catch(() => {})).toEqual([{ id: 'a', price: 1 }])

  server.intercept(() => new Response('Down', { status: 503 }))
  expect(await query(await reload(page), joined)).toEqual([{ id: 'a', price: 1 }])
  expect(await page.evaluate(() => failure(db.shares.sync('shop')))).toMatchObject({ code: 'NETWORK' })
  expect(await page.evaluate(() => failure(db.exec('DELETE FROM shop.prices')))).toMatchObject({ code: 'READ_ONLY' })
  server.intercept()

  await exec(shop, 'UPDATE prices SET price = price * 2')
  await exec(page, "INSERT INTO notes (id) VALUES ('b')")
  await sync(shop)
  await tab.evaluate((sql) => void db.live(sql, [], (rows) => (window.prices = rows.map(({ price }) => price))), joined)
  await page.evaluate(() => db.shares.sync('shop'))
  await expect.poll(() => tab.evaluate(() => window.prices)).toEqual([2, 10])
  expect(await page.evaluate(() => db.shares.list())).toEqual([
    { name: 'shop', ...remote, ref: 'main', commit: await headOf(shop) },
  ])
  await page.evaluate(() => db.shares.remove('shop'))
  expect(await (await reload(page)).evaluate(() => db.shares.list())).toEqual([])
})

test('key-value entries outlast a reload with their types and their expiry', async ({ page }) => {
  await (await openIn(page)).evaluate(async () => {
    await db.kv.set('bytes', Uint8Array.of(1, 2))
    await db.kv.mset({ 'user:1': { admin: true }, 'user:2': false, gone: 1, brief: 1 }, { ttl: 3600 })
    await db.kv.setnx('n', 1)
    await db.kv.increment('n', 2)
    await db.kv.expire('brief', 0.001)
    await db.kv.delete('gone')
  })
  const read = async () => [
    await db.kv.get('bytes'),
    await db.kv.mget([...(await db.kv.keys('user:*')), 'n']),
    [await db.kv.exists('gone'), await db.kv.exists('brief')],
    [Math.round((await db.kv.ttl('user:1')) / 1000), await db.kv.ttl('n')],
    (await db.status()).head,
  ]
  expect(await (await reload(page)).evaluate(read)).toEqual([
    Uint8Array.of(1, 2),
    { 'user:1': { admin: true }, 'user:2': false, n: 3 },
    [false, false],
    [4, null],
    null,
  ])
})

test('increment, setnx and mset are atomic across tabs', { tag: '@slow' }, async ({ page, newTab }) => {
  const tabs = await Promise.all([page, await newTab(), await newTab()].map((tab) => openIn(tab)))
  await page.evaluate(() => db.kv.mset({ left: 0, right: 0 }))
  const race = async (tab) => {
    const seen = { counts: [], won: [], torn: [] }
    // Each waits for the others, so that they do overlap.
    await db.kv.increment('ready')
    while ((await db.kv.get('ready')) < 3);
    for (let i = 0; i < 50; i++) {
      if (await db.kv.setnx(`seat ${i}`, tab)) seen.won.push(i)
      seen.counts.push(await db.kv.increment('n'))
      await db.kv.mset({ left: `${tab} ${i}`, right: `${tab} ${i}` })
      const { left, right } = await db.kv.mget(['left', 'right'])
      if (left !== right) seen.torn.push([left, right])
    }
    return seen
  }
  const results = await Promise.all(tabs.map((tab, i) => tab.evaluate(race, i)))
  const all = (name) => results.flatMap((seen) => seen[name]).sort((a, b) => a - b)
  expect(all('counts')).toEqual(Array.from({ length: 150 }, (_, i) => i + 1))
  expect(all('won')).toEqual(Array.from({ length: 50 }, (_, i) => i))
  expect(all('torn')).toEqual([])
})

test('documents are validated on write and on pull under a policy that forbids eval', async ({
  newDevice,
  site,
  server,
}) => {
  const headers = { 'content-security-policy': "script-src 'self' 'wasm-unsafe-eval'" }
  const types = { js: 'text/javascript', wasm: 'application/wasm' }
  const own = {
    'index.html': '<!doctype html><link rel="icon" href="data:,"><script type="module" src="page.js"></script>',
    'page.js': "import * as offshoot from './index.js'; window.offshoot = offshoot",
  }
  site.routes['/strict/'] = ({ url }, response) => {
    const name = url.slice('/strict/'.length)
    response.writeHead(200, { ...headers, 'content-type': types[name.split('.').at(-1)] ?? 'text/html' })
    response.end(own[name] ?? readFileSync(join(site.routes['/offshoot/'], name)))
  }
  const page = await newDevice('/strict/index.html')
  // What a test evaluates is exempt from the policy, so the attempt is made from a timer.
  const tryEval = () => new Promise(setTimeout).then(() => new Function('return "allowed"')()).catch(({ name }) => name)
  expect(await page.workers()[0].evaluate(tryEval)).toBe('EvalError')

  const refusal = await page.evaluate(async () => {
    const schema = { type: 'object', properties: { age: { type: 'integer', minimum: 0 } }, required: ['age'] }
    await db.collections.create('people', { schema, format: 'yaml' })
    await db.collection('people').insert({ id: 'ada', age: 36 })
    await db.sync()
    return failure(db.collection('people').update('ada', { age: -1 }))
  })
  expect(refusal).toMatchObject({ code: 'CONSTRAINT', message: expect.stringContaining('age') })

  const clone = await server.clone('store')
  const path = await git(clone, 'ls-files', '*/ada.yaml')
  const pushAge = async (age) => {
    writeFileSync(join(clone, path), `age: ${age}\n`)
    await git(clone, 'commit', '-am', 'Edit by hand')
    await git(clone, 'push')
    return page.evaluate(async () => [await failure(db.pull()), (await db.collection('people').get('ada')).age])
  }
  expect(await pushAge('old')).toMatchObject([{ code: 'CONSTRAINT', message: expect.stringContaining(path) }, 36])
  expect(await pushAge(37)).toEqual(['resolved', 37])
})
