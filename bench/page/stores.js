import { CREATE, GROUP_BY, groupByCity } from './rows.js'

/*
 * Each store behind the same calls. A write resolves once its IndexedDB transaction has completed, at the browser's
 * default (relaxed) durability.
 */

async function offshoot(name, options) {
  const db = await (await import(/* @vite-ignore */ `${location.origin}/offshoot/index.js`)).open(name, options)
  return {
    db,
    create: () => db.exec(CREATE),
    load: (rows) => db.insert('people', rows),
    update: (id, age) => db.update('people', id, { age }),
    updateTogether: (changes) =>
      db.transaction((tx) => Promise.all(changes.map(([id, age]) => tx.update('people', id, { age })))),
    get: (id) => db.get('people', id),
    groupBy: () => db.query(GROUP_BY),
    set: (key, value) => db.kv.set(key, value),
    close: () => db.close(),
  }
}

async function dexie(name) {
  const db = new (await import('dexie')).default(name)
  db.version(1).stores({ people: 'id, city', values: '' })
  await db.open()
  return {
    load: (rows) => db.people.bulkAdd(rows),
    update: (id, age) => db.people.update(id, { age }),
    updateTogether: (changes) => db.people.bulkUpdate(changes.map(([key, age]) => ({ key, changes: { age } }))),
    get: (id) => db.people.get(id),
    groupBy: async () => groupByCity(await db.people.toArray()),
    set: (key, value) => db.values.put(value, key),
    close: () => db.close(),
  }
}

async function pouchdb(name) {
  const [{ default: PouchDB }, { default: find }] = await Promise.all([
    import('pouchdb-browser'),
    import('pouchdb-find'),
  ])
  const db = new (PouchDB.plugin(find))(name)
  return {
    async load(rows) {
      for (let i = 0; i < rows.length; i += 5000) {
        await db.bulkDocs(rows.slice(i, i + 5000).map((row) => ({ _id: String(row.id), ...row })))
      }
    },
    update: async (id, age) => db.put({ ...(await db.get(String(id))), age }),
    get: (id) => db.get(String(id)),
    groupBy: async () => groupByCity((await db.allDocs({ include_docs: true })).rows.map(({ doc }) => doc)),
    close: () => db.close(),
  }
}

async function pglite(name) {
  const db = await (await import(/* @vite-ignore */ `${location.origin}/pglite/index.js`)).PGlite.create(
    `idb://${name}`,
  )
  return {
    create: () => db.exec(CREATE),
    load(rows) {
      const blob = new Blob([rows.map((row) => `${Object.values(row).join('\t')}\n`).join('')])
      return db.query("COPY people FROM '/dev/blob'", [], { blob })
    },
    update: (id, age) => db.query('UPDATE people SET age = $1 WHERE id = $2', [age, id]),
    updateTogether: (changes) =>
      db.transaction(async (tx) => {
        for (const [id, age] of changes) await tx.query('UPDATE people SET age = $1 WHERE id = $2', [age, id])
      }),
    get: async (id) => (await db.query('SELECT * FROM people WHERE id = $1', [id])).rows[0],
    groupBy: async () => (await db.query(GROUP_BY)).rows,
    close: () => db.close(),
  }
}

const settled = (request) =>
  new Promise((resolve, reject) => {
    request[request instanceof IDBTransaction ? 'oncomplete' : 'onsuccess'] = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

async function openBare(name) {
  const request = indexedDB.open(name)
  request.onupgradeneeded = () =>
    request.result.createObjectStore('people', { keyPath: 'id' }).createIndex('city', 'city')
  const db = await settled(request)
  return {
    db,
    read: (ask) => settled(ask(db.transaction('people').objectStore('people'))),
    write(work) {
      const transaction = db.transaction('people', 'readwrite')
      work(transaction.objectStore('people'))
      return settled(transaction)
    },
  }
}

async function indexeddb(name) {
  const { db, read, write } = await openBare(name)
  const change = (store, [id, age]) => {
    store.get(id).onsuccess = ({ target }) => store.put({ ...target.result, age })
  }
  return {
    load: (rows) => write((store) => rows.map((row) => store.add(row))),
    update: (id, age) => write((store) => change(store, [id, age])),
    updateTogether: (changes) => write((store) => changes.map((one) => change(store, one))),
    get: (id) => read((store) => store.get(id)),
    groupBy: async () => groupByCity(await read((store) => store.getAll())),
    close: () => db.close(),
  }
}

async function sqljs(name) {
  const [{ default: init }, files] = await Promise.all([import('sql.js'), openBare(name)])
  const { Database } = await init({ locateFile: () => '/offshoot/sqlite.wasm' })
  const db = new Database((await files.read((store) => store.get(0)))?.bytes)
  const stored = (sql, list) => {
    db.run('BEGIN')
    const statement = db.prepare(sql)
    for (const values of list) statement.run(values)
    statement.free()
    db.run('COMMIT')
    return files.write((store) => store.put({ id: 0, bytes: db.export() }))
  }
  const UPDATE = 'UPDATE people SET age = ?2 WHERE id = ?1'
  return {
    create: () => db.run(CREATE),
    load: (rows) => stored('INSERT INTO people VALUES (?, ?, ?, ?, ?)', rows.map(Object.values)),
    update: (id, age) => stored(UPDATE, [[id, age]]),
    updateTogether: (changes) => stored(UPDATE, changes),
    get: async (id) => ({ id: db.exec('SELECT * FROM people WHERE id = ?', [id])[0].values[0][0] }),
    groupBy: async () => db.exec(GROUP_BY)[0].values,
    close: () => files.db.close(),
  }
}

export const STORES = { offshoot, dexie, pouchdb, pglite, sqljs, indexeddb }
