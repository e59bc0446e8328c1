import { writePack } from '../../../src/git/formats/pack-writer.ts'
import { StaleRefError } from '../../../src/git/storage/storage.ts'
import { sameBytes, toBytes } from '../../../src/primitives/bytes.ts'
import { rejects, same, until } from './assert.ts'
import {
  batchFor,
  blob,
  commit,
  counterFile,
  counterOf,
  expectStored,
  expectWhole,
  increment,
  MAIN,
  noise,
  save,
} from './commits.ts'

const SIDE = 'refs/heads/side'
const tipOf = (batch) => batch.refs[0].to
const drop = (storage, name) => storage.write({ refs: [{ name, from: storage.refs.get(name), to: null }] })

/** Compacts, and runs `write` as soon as the compaction has settled what is reachable and reads a commit. */
async function duringRepack(storage, write) {
  const { decode } = TextDecoder.prototype
  let written = null
  TextDecoder.prototype.decode = function (bytes) {
    const text = decode.call(this, bytes)
    if (text.startsWith('tree ')) written ??= Promise.resolve().then(write)
    return text
  }
  try {
    await storage.compact()
  } finally {
    TextDecoder.prototype.decode = decode
  }
  same(written !== null, true, 'that the write began')
  await written
}

/** What every storage does. A case gets a handle on an empty repository. */
export const always = {
  async 'a write stores its objects and moves its refs, and leaves earlier maps as they were'(storage) {
    const before = storage.refs
    const first = await save(storage, { ...counterFile(1), empty: '' })
    const second = await save(storage, counterFile(2))
    await expectStored(storage, [...first.objects, ...second.objects])
    same(storage.refs, new Map([[MAIN, tipOf(second)]]))
    same(before.size, 0)
    same([await storage.has(tipOf(first)), await storage.has('f'.repeat(40))], [true, false])
    same(await storage.read('f'.repeat(40)), undefined)
    same((await storage.stats()).objects, first.objects.length + second.objects.length)
  },

  async 'a write with one stale ref stores nothing'(storage) {
    const first = await save(storage, { a: '1' })
    const { oid, objects } = await commit(storage, null, { b: '2' })
    const refs = [SIDE, MAIN].map((name) => ({ name, from: null, to: oid }))
    const error = await rejects(storage.write({ objects, refs, shallow: { add: [oid], remove: [] } }), 'CONFLICT')
    same(error instanceof StaleRefError, true)
    await storage.refresh()
    same([storage.refs, storage.shallow.size, await storage.has(oid)], [new Map([[MAIN, tipOf(first)]]), 0, false])
  },

  async 'of concurrent writes from one commit exactly one wins'(storage) {
    const batches = await Promise.all(['1', '2', '3'].map((a) => batchFor(storage, { a })))
    const results = await Promise.allSettled(batches.map((batch) => storage.write(batch)))
    const winners = batches.filter((_, i) => results[i].status === 'fulfilled')
    same(winners.map(tipOf), [storage.refs.get(MAIN)])
  },

  async 'refs that git could not hold are refused'(storage) {
    const to = tipOf(await save(storage, { a: '1' }))
    for (const name of ['HEAD', 'refs/heads/../../x', 'refs/heads/a b', 'refs/heads/a.lock', 'refs/heads/a\nb']) {
      await rejects(storage.write({ refs: [{ name, from: null, to }] }), 'INVALID')
    }
    await rejects(storage.write({ refs: [{ name: `${MAIN}/below`, from: null, to }] }), 'EXISTS')
    await storage.write({ refs: [{ name: `${SIDE}/below`, from: null, to }] })
    await rejects(storage.write({ refs: [{ name: SIDE, from: null, to }] }), 'EXISTS')
    await drop(storage, `${SIDE}/below`)
    await storage.write({ refs: [{ name: SIDE, from: null, to }] })
    same([...storage.refs.keys()].sort(), [MAIN, SIDE])
  },

  async 'a pack is stored with its refs, and ids are found by prefix in it and outside'(storage) {
    const { oid, objects } = await commit(storage, null, { big: noise(200_000), ...counterFile(1) })
    await storage.write({ packs: [await writePack(objects)], refs: [{ name: MAIN, from: null, to: oid }] })
    const next = await save(storage, counterFile(2))
    await expectStored(storage, [...objects, ...next.objects])
    for (const id of [oid, tipOf(next)]) same(await storage.expand(id.slice(0, 7)), [id])
    same(await storage.expand('0000000'), [])
    await expectWhole(storage)
  },

  async 'one batch holds 1,000 commits, or megabytes'(storage) {
    const made = new Map()
    let tip = null
    for (let count = 1; count <= 1000; count++) {
      const { oid, objects } = await commit({ read: (id) => made.get(id) }, tip, counterFile(count))
      for (const object of objects) made.set(object.oid, object)
      tip = oid
    }
    await storage.write({ objects: [...made.values()], refs: [{ name: MAIN, from: null, to: tip }] })
    const large = await save(storage, { large: noise(3_000_000) })
    await expectStored(storage, [...made.values(), ...large.objects])
  },

  async 'a file that goes back to an earlier version stays readable'(storage) {
    await save(storage, counterFile(1))
    await storage.compact()
    for (const count of [2, 1, 2, 1]) await save(storage, counterFile(count))
    await expectWhole(storage)
    await storage.compact()
    await expectWhole(storage)
    same(await counterOf(storage), 1)
  },

  async 'a shallow history survives compaction and can be deepened'(storage) {
    const root = await commit(storage, null, { a: '1' })
    const source = { read: (id) => root.objects.find(({ oid }) => oid === id) }
    const tip = await commit(source, root.oid, { a: '2' })
    const objects = tip.objects.map((object) => ({ ...object, base: undefined }))
    await storage.write({
      objects,
      refs: [{ name: MAIN, from: null, to: tip.oid }],
      shallow: { add: [tip.oid], remove: [] },
    })
    await storage.compact()
    same(storage.shallow, new Set([tip.oid]))
    await storage.write({ objects: root.objects, shallow: { add: [], remove: [tip.oid] } })
    await storage.compact()
    same(storage.shallow.size, 0)
    await expectWhole(storage)
  },

  async 'compaction leaves one pack and a commit-graph'(storage) {
    await storage.compact()
    same(await storage.commitGraph(), undefined)
    for (let i = 0; i < 20; i++) await increment(storage)
    await storage.compact()
    await storage.compact()
    const { packs, objects } = await storage.stats()
    same([packs, objects], [1, 80])
    same((await storage.commitGraph()).subarray(0, 4), toBytes('CGPH'))
    await expectWhole(storage)
  },

  async 'a ref written during compaction to what was unreachable is either refused or whole'(storage) {
    await increment(storage)
    for (let delay = 0; delay < 8; delay++) {
      const to = tipOf(await save(storage, { lost: `${delay}` }, SIDE))
      await drop(storage, SIDE)
      const compaction = storage.compact()
      for (let i = 0; i < delay; i++) await increment(storage)
      await storage.write({ refs: [{ name: `refs/tags/${delay}`, from: null, to }] }).catch((error) => {
        same(error.code, 'CONFLICT')
      })
      await compaction
      await expectWhole(storage)
    }
    same(storage.refs.has('refs/tags/0'), true)
  },

  async 'check names an object that does not match its id'(storage) {
    const wrong = { ...blob('one'), bytes: toBytes('two') }
    await storage.write({ objects: [wrong] })
    same(await storage.check(), [`The object ${wrong.oid} does not match its id.`])
  },

  async 'turns never overlap, and one that throws frees the next'(storage) {
    const steps = []
    const turn = (name) =>
      storage.exclusive(async ({ extend }) => {
        steps.push(`${name} in`)
        extend()
        await storage.refresh()
        steps.push(`${name} out`)
        if (name === 'a') throw new Error('fails')
        return name
      })
    const [a, b] = await Promise.allSettled([turn('a'), turn('b')])
    same([a.reason.message, b.value, steps], ['fails', 'b', ['a in', 'a out', 'b in', 'b out']])
  },

  async 'local values and images are written all or none, under any key'(storage) {
    const [one, two] = [Uint8Array.of(1), Uint8Array.of(9, 2, 9).subarray(1, 2)]
    for (const store of [storage.local, storage.images]) {
      const keys = ['k/', 'k/../A', 'k/../a', `k/${'long'.repeat(200)}`, 'k/é\0', 'k/\uffff\uffff']
      same(await store.write([...keys, 'k', 'k0', ''].map((key) => ({ key, value: one, expected: null }))), true)
      same(await store.keys('k/'), keys)
      same(await store.keys('k/\uffff'), ['k/\uffff\uffff'])
      same(
        await store.write([
          { key: 'new', value: one },
          { key: 'k', value: two, expected: two },
        ]),
        false,
      )
      same(await store.write([{ key: 'k', value: two, expected: null }]), false)
      same(await store.get(['new', 'k']), [undefined, one])
      const changes = [
        { key: 'k', value: two, expected: one },
        { key: 'k0', value: null },
        { key: '', value: new Uint8Array(0) },
      ]
      same(await store.write(changes), true)
      same(await store.get(['k', 'k0', '']), [two, undefined, new Uint8Array(0)])
      same((await store.keys('')).length, keys.length + 2)
    }
  },

  async 'a large image comes back whole, and counts apart from the repository'(storage) {
    const value = noise(11_000_003)
    const { bytes } = await storage.stats()
    await storage.images.write([{ key: 'main', value }])
    same(sameBytes((await storage.images.get(['main']))[0], value), true)
    const stats = await storage.stats()
    same([stats.bytes, Math.floor(stats.imageBytes / 1000)], [bytes, 11_000])
    await storage.images.write([{ key: 'main', value: value.subarray(0, 5) }])
    same(await storage.images.get(['main']), [value.subarray(0, 5)])
  },

  async 'remotes are set, changed and removed, with their text intact'({ remotes }) {
    const origin = { name: 'origin', url: 'https://example.com/a b#c;"d"\\e.git', corsProxy: '/proxy?', audit: true }
    const other = { name: 'my.backup', url: 'https://example.com/b.git', audit: false }
    await Promise.all([remotes.set(origin), remotes.set(other)])
    same(await remotes.list(), [origin, other])
    await remotes.set({ ...other, name: 'origin' })
    await remotes.remove('my.backup')
    await remotes.remove('unknown')
    await rejects(remotes.set({ ...other, name: 'a"]\n[core' }), 'INVALID')
    await rejects(remotes.set({ ...other, url: 'a\rb' }), 'INVALID')
    same(await remotes.list(), [{ ...other, name: 'origin' }])
  },

  async 'closing lets a write end, and later calls give CLOSED'(storage) {
    const batch = await batchFor(storage, { a: '1' })
    await Promise.all([storage.write(batch), storage.close()])
    await storage.close()
    const calls = [
      () => storage.write({}),
      () => storage.read(tipOf(batch)),
      () => storage.refresh(),
      () => storage.exclusive(async () => {}),
      () => storage.compact(),
      () => storage.local.get(['a']),
      () => storage.remotes.list(),
    ]
    for (const call of calls) await rejects(call(), 'CLOSED')
  },
}

/** What a storage does that alone decides what is reachable. A directory leaves that to `git gc`. */
export const pruning = {
  async 'compaction drops what no ref reaches, and refuses later writes that point to it'(storage) {
    await increment(storage)
    const side = await save(storage, { lost: 'x' }, SIDE)
    const child = await commit(storage, tipOf(side), { more: 'y' })
    await drop(storage, SIDE)
    await storage.compact()
    for (const { oid } of side.objects) same(await storage.has(oid), false)
    const refs = [{ name: SIDE, from: null, to: child.oid }]
    await rejects(storage.write({ refs: side.refs }), 'CONFLICT')
    await rejects(storage.write({ objects: child.objects, refs }), 'CONFLICT')
    await rejects(storage.write({ packs: [await writePack(child.objects)], refs }), 'CONFLICT')
    await storage.write({ objects: [...side.objects, ...child.objects], refs })
    await increment(storage)
    await expectWhole(storage)
  },

  async 'compaction spares what a pack or a delta written meanwhile rests on'(storage) {
    for (const packed of [true, false]) {
      const side = await save(storage, { ...counterFile(0), kept: `${packed}` }, SIDE)
      const { objects } = await commit(storage, tipOf(side), counterFile(1))
      const batch = packed ? { packs: [await writePack(objects)] } : { objects }
      await drop(storage, SIDE)
      await increment(storage)
      await duringRepack(storage, () => storage.write(batch))
      await storage.write({ refs: [{ name: `refs/tags/${packed}`, from: null, to: objects.at(-1).oid }] })
    }
    await expectWhole(storage)
  },
}

/** What a storage does that outlasts its handles. `open` gives another handle on the same repository. */
export const shared = {
  async 'everything is there after closing and opening'(storage, open) {
    const batch = await save(storage, { a: '1' })
    const remote = { name: 'origin', url: 'https://example.com/a.git', audit: false }
    await storage.remotes.set(remote)
    await storage.local.write([{ key: 'a', value: toBytes('b') }])
    await storage.close()
    const again = await open()
    same(
      [again.refs, await again.remotes.list(), await again.local.get(['a'])],
      [storage.refs, [remote], [toBytes('b')]],
    )
    await expectStored(again, batch.objects)
  },

  async 'a handle hears of the write of another'(storage, open) {
    const other = await open()
    let heard = false
    storage.onChange(() => {
      heard = true
    })
    const batch = await save(other, { a: '1' })
    await until(() => heard)
    same([storage.stale, storage.refs.size], [true, 0])
    await storage.refresh()
    same(storage.refs, other.refs)
    await expectStored(storage, batch.objects)
  },

  async 'only a move of the same ref stands in the way of a write'(storage, open) {
    const other = await open()
    await save(other, { a: '1' })
    await save(storage, { b: '1' }, SIDE)
    await save(storage, { b: '2' })
    await rejects(save(other, { a: '2' }), 'CONFLICT')
    same(other.refs, storage.refs)
  },

  async 'a handle reads on after another has replaced every pack'(storage, open) {
    const batch = await save(storage, { a: noise(300_000) })
    await storage.compact()
    const [cold, warm] = [await open(), await open()]
    await warm.has(tipOf(batch))
    await save(storage, { b: '1' })
    await storage.compact()
    await expectStored(cold, batch.objects)
    await expectStored(warm, batch.objects)
  },

  async 'handles that count together lose no step, in git or in local values'(storage, open) {
    const handles = [storage, await open(), await open()]
    const count = async (handle) => {
      for (let i = 0; i < 10; i++) {
        await (i % 2 ? increment(handle) : handle.exclusive(() => increment(handle)))
        for (let stored = false; !stored; ) {
          const [expected = null] = await handle.local.get(['n'])
          stored = await handle.local.write([{ key: 'n', value: Uint8Array.of((expected?.[0] ?? 0) + 1), expected }])
        }
      }
    }
    await Promise.all([...handles.map(count), storage.compact()])
    await expectWhole(storage)
    same([await counterOf(storage), await storage.local.get(['n'])], [30, [Uint8Array.of(30)]])
  },

  async 'handles that set remotes at once keep them all'(storage, open) {
    const handles = [storage, await open(), await open()]
    await Promise.all(handles.map(({ remotes }, i) => remotes.set({ name: `r${i}`, url: `/${i}`, audit: false })))
    same((await storage.remotes.list()).map(({ name }) => name).sort(), ['r0', 'r1', 'r2'])
  },
}

/** Runs a case, and closes every handle that it opened. */
export async function runCase(body, open) {
  const handles = []
  const tracked = async () => {
    const handle = await open()
    handles.push(handle)
    return handle
  }
  try {
    return await body(await tracked(), tracked)
  } finally {
    await Promise.all(handles.map((handle) => handle.close()))
  }
}
