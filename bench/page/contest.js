import { BY_OWNER, idOf, PAGE, SCHEMA, taskOf } from './tasks.js'

async function offshoot() {
  const db = await (await import(/* @vite-ignore */ `${location.origin}/offshoot/index.js`)).open('contest')
  return {
    db,
    create: () => db.exec(SCHEMA.join(';')),
    load: (rows) => db.insert('tasks', rows),
    update: (id, n) => db.update('tasks', id, { n }),
    get: (id) => db.get('tasks', id),
    query: (sql, params) => db.query(sql, params),
  }
}

/** A peer runs in a worker too, so every call crosses the same gap. */
function peer(name) {
  const worker = new Worker(`/peers/${name}.js`, { type: 'module' })
  const caller =
    (method) =>
    (...args) =>
      new Promise((resolve, reject) => {
        worker.onerror = ({ message }) => reject(new Error(message))
        worker.onmessage = ({ data }) => ('error' in data ? reject(new Error(data.error)) : resolve(data.value))
        worker.postMessage({ method, args })
      })
  return Object.fromEntries(['create', 'load', 'update', 'get', 'query'].map((method) => [method, caller(method)]))
}

function expect(holds, what) {
  if (!holds) throw new Error(`${what} gave a wrong result.`)
}

async function timesOf(count, work) {
  const times = []
  while (times.length < count) {
    const start = performance.now()
    await work()
    times.push(performance.now() - start)
  }
  return times
}

/** The measures of one store of `size` rows. Each gives the milliseconds of every call that it made. */
export async function contest(name, size) {
  const store = await (name === 'offshoot' ? offshoot() : peer(name))
  const anyId = () => {
    sessionStorage.step = Number(sessionStorage.step ?? 0) + 1
    return idOf((sessionStorage.step * 48271) % size)
  }
  return {
    store,

    async load() {
      await store.create()
      const times = []
      for (let from = 0; from < size; from += 100_000) {
        const rows = Array.from({ length: Math.min(100_000, size - from) }, (_, i) => taskOf(from + i))
        times.push(...(await timesOf(1, () => store.load(rows))))
      }
      return times
    },

    update(count) {
      const ids = Array.from({ length: count }, anyId)
      const values = ids.map((_, i) => -sessionStorage.step - i)
      return timesOf(count, () => store.update(ids.pop(), values.pop()))
    },

    get(count) {
      const ids = Array.from({ length: count }, anyId)
      return timesOf(count, async () => expect((await store.get(ids.pop())).title, 'A point read'))
    },

    group: (count) => timesOf(count, async () => expect((await store.query(BY_OWNER)).length === 50, 'GROUP BY')),

    page: (count) =>
      timesOf(count, async () => {
        const rows = await store.query(PAGE, [idOf(size / 2), 10_000])
        expect(rows.length === 10_000 && rows.at(-1).title, 'A page of rows')
      }),

    /** A write that the first result after a reload must show. */
    async mark() {
      sessionStorage.mark = Date.now() % 1e9
      await store.update(idOf(1), Number(sessionStorage.mark))
    },

    /** The time since the navigation began. */
    async firstResult() {
      const { n } = await store.get(idOf(1))
      expect(!sessionStorage.mark || n === Number(sessionStorage.mark), 'The first read')
      return performance.now()
    },
  }
}
