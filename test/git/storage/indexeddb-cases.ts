import { writePack } from '../../../src/git/formats/pack-writer.ts'
import { deleteStore, listStores } from '../../../src/git/storage/indexeddb/stores.ts'
import { toBytes } from '../../../src/primitives/bytes.ts'
import { rejects, same, until } from './assert.ts'
import { batchFor, counterOf, expectStored, expectWhole, increment, MAIN, noise, save } from './commits.ts'
import { damage, done, FAULTS, keysOf, patched, raw, withFault } from './indexeddb-raw.ts'

const SIDE = 'refs/heads/side'

async function inPack({ objects, refs }) {
  return { packs: [await writePack(objects)], refs }
}

/** Each readies the store, and returns the step to fail and what the refs are once it succeeds. */
const STEPS = {
  async 'a write'(storage, n) {
    const batch = await batchFor(storage, { n: `${n}` })
    return { run: () => storage.write(batch), tip: batch.refs[0].to }
  },
  async 'the write of a pack'(storage, n) {
    const batch = await inPack(await batchFor(storage, { n: noise(70_000, n) }))
    return { run: () => storage.write(batch), tip: batch.refs[0].to }
  },
  async 'the write of staged blobs'(storage, n) {
    const { objects, refs } = await batchFor(storage, { n: noise(70_000, n + 100) })
    const [blobs, rest] = [true, false].map((wanted) => objects.filter(({ type }) => (type === 'blob') === wanted))
    const write = async (turn) => storage.write({ objects: rest, staged: [await turn.stage(blobs)], refs })
    return { run: () => storage.exclusive(write), tip: refs[0].to }
  },
  async 'a checkpoint'(storage) {
    await increment(storage)
    return { run: () => storage.checkpoint() }
  },
  async 'a compaction'(storage, n) {
    await storage.compact()
    await increment(storage)
    const [{ to }] = (await save(storage, { garbage: `${n}` }, SIDE)).refs
    await storage.write({ refs: [{ name: SIDE, from: to, to: null }] })
    await storage.checkpoint()
    return { run: () => storage.compact() }
  },
}

const faultCases = Object.entries(STEPS).flatMap(([step, ready]) =>
  Object.entries(FAULTS).map(([kind, fault]) => [
    `${kind} at each point of ${step} leaves the old state or the new, and says which`,
    async (storage, reopen) => {
      await increment(storage)
      for (let n = 1; ; n++) {
        const before = storage.refs
        const { run, tip } = await ready(storage, n)
        const expected = tip ? before.get(MAIN) : storage.refs.get(MAIN)
        const { error, reached } = await withFault(fault, n, run)
        if (!reached) return same([n > 1, error], [true, undefined])
        same(error?.code, kind === 'a full disk' ? 'QUOTA' : undefined, `the outcome at write ${n} (${error?.stack})`)
        const fresh = await reopen()
        same(fresh.refs, new Map([[MAIN, error ? expected : (tip ?? expected)]]))
        if (tip) same(await fresh.has(tip), !error)
        await expectWhole(fresh)
        await fresh.close()
      }
    },
  ]),
)

/** A case gets a handle, a way to open more, and the store's name. */
export const cases = {
  ...Object.fromEntries(faultCases),

  async 'staged blobs become part of the repository with the write that names them, or else vanish'(
    storage,
    reopen,
    name,
  ) {
    await increment(storage)
    const stageAnd = (seed, finish) =>
      storage.exclusive(async (turn) => {
        const { objects, refs } = await batchFor(storage, { large: noise(200_000, seed) })
        const blobs = objects.filter(({ type }) => type === 'blob')
        const pack = await turn.stage(blobs)
        same([(await pack.read(blobs[0].oid)).bytes.length, await storage.has(blobs[0].oid)], [200_000, false])
        await finish(() => storage.write({ objects: objects.filter((o) => !blobs.includes(o)), staged: [pack], refs }))
      })
    await stageAnd(1, async () => {})
    same(await keysOf(name, 'chunks'), [])
    await stageAnd(2, async (write) => {
      await (await reopen()).compact()
      await rejects(write(), 'CONFLICT')
    })
    await stageAnd(3, (write) => write())
    const fresh = await reopen()
    same(fresh.refs, storage.refs)
    await expectWhole(fresh)
  },

  async 'a tab that slept through a checkpoint cannot write under a freed number'(storage, reopen, name) {
    await increment(storage)
    const [plain, packed, elsewhere] = [await reopen(), await reopen(), await reopen()]
    const stale = await batchFor(plain, { stale: 'x' })
    for (let i = 0; i < 3; i++) await increment(storage)
    await storage.checkpoint()
    await rejects(plain.write(stale), 'CONFLICT')
    await rejects(packed.write(await inPack(stale)), 'CONFLICT')
    await save(elsewhere, { a: '1' }, SIDE)
    const fresh = await reopen()
    same([await counterOf(fresh), fresh.refs.has(SIDE), await fresh.has(stale.refs[0].to)], [4, true, false])
    same((await keysOf(name, 'journal')).length, 3, 'the base, the marker and one record')
  },

  async 'the journal stays short and the packs few, by themselves'(storage, _, name) {
    for (let i = 0; i < 600; i++) await increment(storage)
    await until(async () => (await keysOf(name, 'journal')).length < 100)
    for (let i = 0; i < 12; i++) {
      await increment(storage)
      const batch = await batchFor(storage, { [`file${i}`]: `${i}` })
      await storage.write(i % 2 ? batch : await inPack(batch))
      await storage.checkpoint()
      await storage.write({ packs: [await writePack(batch.objects)] })
    }
    await until(async () => (await storage.stats()).packs <= 8)
    await expectWhole(storage)
    same(await counterOf(storage), 612)
  },

  async 'opening and reading a commit load only a little of a large pack'(storage, reopen) {
    await save(storage, { large: noise(5_000_000) })
    await storage.compact()
    let loaded = 0
    function count(call) {
      const request = call()
      request.addEventListener('success', () => {
        for (const value of [request.result].flat()) loaded += value?.length ?? 0
      })
      return request
    }
    await patched(IDBObjectStore.prototype, ['get', 'getAll'], count, async () => {
      const fresh = await reopen()
      same((await fresh.read(fresh.refs.get(MAIN))).type, 'commit')
    })
    same(loaded > 0 && loaded < 500_000, true, `that ${loaded} bytes are few`)
  },

  async 'a closed connection is opened again'(storage) {
    const connections = new Set()
    function note(call) {
      connections.add(this)
      return call()
    }
    const calls = [
      () => increment(storage),
      () => storage.checkpoint(),
      () => storage.local.keys(''),
      () => storage.compact(),
    ]
    await patched(IDBDatabase.prototype, ['transaction'], note, async () => {
      await increment(storage)
      for (const call of calls) {
        for (const connection of connections) connection.close()
        await call()
      }
    })
    same([connections.size, await counterOf(storage)], [5, 2])
  },

  async 'a conditional local write whose answer was lost counts as done'({ local }) {
    let stored = false
    const fault = FAULTS['a connection that is lost just after the commit']
    await withFault(fault, 1, async () => {
      stored = await local.write([{ key: 'a', value: toBytes('1'), expected: null }])
    })
    same([stored, await local.get(['a']), await local.keys('')], [true, [toBytes('1')], ['a']])
  },

  async 'writes that keep aborting give QUOTA'(storage) {
    function abort(call) {
      return FAULTS['an aborted transaction'](this, call)
    }
    await patched(IDBObjectStore.prototype, ['add'], abort, () => rejects(increment(storage), 'QUOTA'))
    await increment(storage)
    same(await counterOf(storage), 1)
  },

  async 'a damaged record gives CORRUPT'(storage, reopen, name) {
    await increment(storage)
    await damage(name, 'journal', () => true)
    await rejects(reopen(), 'CORRUPT')
    same((await storage.check()).length, 1)
  },

  async 'a damaged pack or index gives CORRUPT'(storage, reopen, name) {
    await increment(storage)
    await storage.checkpoint()
    for (const ending of ['.pack', '.idx']) {
      const flip = () => damage(name, 'chunks', ([path]) => path.endsWith(ending))
      await flip()
      await rejects((await reopen()).read(storage.refs.get(MAIN)), 'CORRUPT')
      same((await storage.check()).length > 0, true)
      await flip()
    }
    await expectWhole(storage)
  },

  async 'a damaged image counts as missing'({ images }, _, name) {
    await images.write(['a', 'b', 'c'].map((key) => ({ key, value: noise(3_000_000) })))
    await damage(name, 'images', (key) => Array.isArray(key) && key[0] === 'a')
    await raw(name, 'images', (store) => done(store.delete(['b', 0])))
    same(
      (await images.get(['a', 'b', 'c'])).map((value) => value?.length),
      [undefined, undefined, 3_000_000],
    )
  },

  async 'a newer layout gives FORMAT and is left as it is'(storage, reopen, name) {
    const upgrade = indexedDB.open(`offshoot:${name}`, 20)
    upgrade.onupgradeneeded = () => upgrade.result.deleteObjectStore('journal')
    ;(await done(upgrade)).close()
    await rejects(increment(storage), 'FORMAT')
    await rejects(reopen(), 'FORMAT')
    const db = await done(indexedDB.open(`offshoot:${name}`))
    same([db.version, db.objectStoreNames.contains('journal')], [20, false])
    db.close()
  },

  async 'a deleted store closes its handles, and none of them brings it back'(storage, reopen, name) {
    const connections = new Set()
    function note(call) {
      connections.add(this)
      return call()
    }
    const [early, late] = await patched(IDBDatabase.prototype, ['transaction'], note, async () => [
      await reopen(),
      await reopen(),
    ])
    for (const connection of connections) connection.close()
    same((await listStores()).includes(name), true)
    await deleteStore(name)
    await rejects(increment(storage), 'CLOSED')
    await rejects(increment(early), 'CLOSED')
    same((await listStores()).includes(name), false)
    const fresh = await reopen()
    await rejects(late.local.write([{ key: 'a', value: toBytes('1') }]), 'CLOSED')
    same(await fresh.local.keys(''), [])
  },

  async 'a run of turns takes the lock once'(storage) {
    let requests = 0
    const count = (call) => ++requests && call()
    await patched(LockManager.prototype, ['request'], count, () =>
      Promise.all(Array.from({ length: 20 }, () => storage.exclusive(() => increment(storage)))),
    )
    same([requests, await counterOf(storage)], [1, 20])
  },

  async 'a silent holder loses its turn to one waiter at a time, and cannot write stale work'(storage, reopen) {
    const waiters = [await reopen(), await reopen(), await reopen()]
    const [holding, woken] = [Promise.withResolvers(), Promise.withResolvers()]
    const frozen = storage.exclusive(async () => {
      const batch = await batchFor(storage, { stale: 'x' })
      holding.resolve()
      await woken.promise
      await storage.write(batch)
    })
    await holding.promise
    let thefts = 0
    function count(call, [, options]) {
      if (options.steal) thefts++
      return call()
    }
    await patched(LockManager.prototype, ['request'], count, () =>
      Promise.all(waiters.map((waiter) => waiter.exclusive(() => increment(waiter)))),
    )
    woken.resolve()
    await rejects(frozen, 'CONFLICT')
    same([thefts, await storage.exclusive(() => counterOf(storage))], [1, 3])
  },

  async 'a holder that asks for time keeps its turn'(storage, reopen) {
    const other = await reopen()
    const steps = []
    let waiting = null
    await storage.exclusive(async (turn) => {
      turn.extend(60_000)
      waiting = other.exclusive(async () => steps.push('waiter'))
      await new Promise((resolve) => setTimeout(resolve, 3600))
      steps.push('holder')
    })
    await waiting
    same(steps, ['holder', 'waiter'])
  },

  async 'a write whose broadcast is lost is noticed all the same'(storage, reopen) {
    const other = await reopen()
    const heard = new Promise((resolve) => storage.onChange(resolve))
    await patched(
      BroadcastChannel.prototype,
      ['postMessage'],
      () => {},
      () => increment(other),
    )
    await heard
    same([storage.stale, await storage.exclusive(() => counterOf(storage))], [true, 1])
  },

  async 'without Web Locks, writers still lose nothing'(storage, reopen) {
    Object.defineProperty(navigator, 'locks', { value: undefined, configurable: true })
    try {
      const count = async (handle) => {
        for (let i = 0; i < 10; i++) await handle.exclusive(() => increment(handle))
        await handle.compact()
      }
      await Promise.all([storage, await reopen()].map(count))
    } finally {
      delete navigator.locks
    }
    await expectWhole(storage)
    same(await counterOf(storage), 20)
  },

  async 'a compaction leaves no chunk that belongs to no file'(storage, _, name) {
    const batch = await save(storage, { a: noise(200_000) })
    await storage.checkpoint()
    await save(storage, { b: '1' })
    await raw(name, 'chunks', (store) => done(store.put(noise(9), ['objects/pack/pack-left.pack', 0])))
    await storage.compact()
    const paths = new Set((await keysOf(name, 'chunks')).map(([path]) => path))
    same(
      [...paths].map((path) => path.replace(/.*[./]/, '')),
      ['commit-graph', 'idx', 'pack'],
    )
    await expectStored(storage, batch.objects)
  },
}
