// What run.ts asks of a page. It is served as it is, so it must stay plain JavaScript.
import { open } from '/offshoot/index.js'

const KEY = 'correct horse battery staple'
const migrations = [
  {
    id: 'tables',
    sql: 'CREATE TABLE items (id TEXT PRIMARY KEY, v); CREATE TABLE counter (n); INSERT INTO counter VALUES (0)',
  },
]

let db
let counting
let seen

const countOf = async (handle) => (await handle.query('SELECT n FROM counter'))[0].n

export async function start(name, url) {
  db = await open(name, { remote: { url }, migrations: name === 'first' ? migrations : [] })
}

export async function write() {
  await db.insert(
    'items',
    [1.5, 2n ** 62n, 'é😀', Uint8Array.of(0, 255), null].map((v, i) => ({ id: `typed ${i}`, v })),
  )
  await db.insert(
    'items',
    Array.from({ length: 2000 }, (_, i) => ({ id: `bulk ${i}`, v: i })),
  )
  await db.kv.set('theme', { dark: true })
  await db.files.put('hello.txt', new Blob(['hello']))
  await db.tenants.create('vault', { key: KEY })
  await db.tenant('vault', { key: KEY }).insert('items', { id: 'secret' })
}

export async function read() {
  return {
    typed: (await db.query("SELECT quote(v) v FROM items WHERE id LIKE 'typed %'")).map(({ v }) => v),
    sum: (await db.query("SELECT sum(v) sum FROM items WHERE id LIKE 'bulk %'"))[0].sum,
    count: await countOf(db),
    theme: await db.kv.get('theme'),
    file: new TextDecoder().decode(await db.files.get('hello.txt')),
    vault: await db.tenant('vault', { key: KEY }).find('items'),
    problems: (await db.verify()).problems,
  }
}

/** Returns at once, so that another tab can count at the same time. It begins when `tabs` have asked to. */
export function startCounting(times, tabs) {
  db.live('SELECT n FROM counter', [], ([{ n }]) => {
    seen = n
  })
  counting = (async () => {
    await db.kv.increment('ready')
    while ((await db.kv.get('ready')) < tabs);
    for (let i = 0; i < times; i++) {
      await db.transaction(async (tx) => tx.exec('UPDATE counter SET n = ?', [(await countOf(tx)) + 1]))
    }
  })()
}

export const finishCounting = () => counting
export const liveCount = () => seen
export const exec = (sql) => db.exec(sql)
export const sync = () => db.sync()
export const compactAndClose = () => db.compact().then(() => db.close())

/** The keys of the saved segments of SQLite's pages. */
export async function segments() {
  const done = (request) => new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)))
  const database = await done(indexedDB.open('offshoot:first'))
  const keys = await done(database.transaction('images').objectStore('images').getAllKeys())
  database.close()
  return keys.filter((key) => /^pages.*\n[0-9a-f]{16}$/.test(key))
}
