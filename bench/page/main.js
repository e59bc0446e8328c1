import { rows } from './rows.js'
import { STORES } from './stores.js'

let step = 0

/** What the suites call in the page. Times are milliseconds, taken here so that they leave the driver out. */
window.bench = {
  rows,
  stores: {},

  async time(work) {
    const start = performance.now()
    await work()
    return performance.now() - start
  },

  /** The mean of several awaited runs, since the page's clock is too coarse for one. */
  async each(count, work) {
    const total = await this.time(async () => {
      for (let i = 0; i < count; i++) await work(i)
    })
    return total / count
  },

  /** Ids spread over the whole table, each with a value that it has not had. */
  change(size) {
    step++
    return [((step * 48271) % size) + 1, 100 + step]
  },

  async open(kind, name, options) {
    this.stores[name] = await STORES[kind](name, options)
    return this.stores[name]
  },

  /** Returns how long storing the rows took. Over 100,000 go in several calls. */
  async fill(kind, name, size, options) {
    const store = await this.open(kind, name, options)
    await store.create?.()
    let total = 0
    for (let from = 0; from < size; from += 100_000) {
      const batch = rows(from, Math.min(size, from + 100_000))
      total += await this.time(() => store.load(batch))
    }
    return total
  },

  /** From nothing loaded to the first row. */
  reopen(kind, name, options) {
    return this.time(async () => {
      const row = await (await this.open(kind, name, options)).get(77)
      if (row?.id !== 77) throw new Error(`${name} has lost its rows.`)
    })
  },

  /** One commit for each update. */
  async commits(name, size, count) {
    for (let done = 0; done < count; done += 250) {
      await Promise.all(
        Array.from({ length: Math.min(250, count - done) }, () => this.stores[name].update(...this.change(size))),
      )
    }
  },
}
