import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { applyDelta, makeDelta } from '../../src/git/formats/delta.ts'
import { hashObject } from '../../src/git/formats/object.ts'
import { outgoingObjects } from '../../src/git/formats/outgoing.ts'
import { PackIndex } from '../../src/git/formats/pack-index.ts'
import { PackReader } from '../../src/git/formats/pack-reader.ts'
import { receivePack } from '../../src/git/formats/pack-receiver.ts'
import { writePack } from '../../src/git/formats/pack-writer.ts'
import { repack } from '../../src/git/formats/repack.ts'
import { concat, toBytes } from '../../src/primitives/bytes.ts'
import { Lru } from '../../src/primitives/lru.ts'
import { Pace } from '../../src/primitives/pace.ts'
import { inChunks, nativeRepository, Store, seededRandom, tableHistory } from './repository.ts'

const store = new Store()
const commits = tableHistory(store, 250)
const head = commits.at(-1)
const none = new Set()
const native = await store.toNative(head)
native.git('repack -adfq --depth=250 --threads=1')

const same = (a, b) => Buffer.compare(a, b) === 0
const oidsOf = (index) => Array.from({ length: index.count }, (_, i) => index.oidAt(i))
const reachable = (repository, range) => repository.lines(`rev-list --objects --no-object-names ${range}`).sort()
const noise = (size, random = seededRandom(7)) => Uint8Array.from({ length: size }, () => random(256))

function longestChain(repository, path) {
  const lengths = repository.git(`verify-pack -s ${path}.idx`).matchAll(/chain length = (\d+)/g)
  return Math.max(...[...lengths].map((match) => Number(match[1])))
}

async function expectObjects(source, oids) {
  for (const oid of oids) {
    const { type, bytes } = await source.read(oid)
    expect(hashObject(type, bytes)).toBe(oid)
  }
}

/** Git accepts the pack, and writes the very same index for it. */
function expectAccepted(repository, { pack, index }) {
  const path = repository.add(pack)
  expect(same(readFileSync(`${path}.idx`), index)).toBe(true)
  return path
}

describe('deltas', () => {
  test('rebuild any rearrangement of a base', () => {
    const pieces = fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }), { minLength: 1, maxLength: 8 })
    const picks = fc.array(fc.nat())
    fc.assert(
      fc.property(pieces, picks, picks, (parts, a, b) => {
        const [base, target] = [a, b].map((order) => concat(order.map((i) => parts[i % parts.length])))
        return same(applyDelta(base, makeDelta(base, target)), target)
      }),
      { seed: 1, numRuns: 1000 },
    )
  })

  test('stay small for edits at both ends of a large file', () => {
    const base = noise(300_000)
    const target = concat([toBytes('first'), base.subarray(3, 200_001), base.subarray(200_100), toBytes('last')])
    const delta = makeDelta(base, target)
    expect(delta.length).toBeLessThan(60)
    expect(same(applyDelta(base, delta), target)).toBe(true)
  })

  test('are used for text and for binary data alike', () => {
    const base = noise(1000)
    for (let shift = 1; shift < 40; shift++) {
      expect(makeDelta(base, concat([noise(shift, seededRandom(shift)), base.subarray(0, 990)])).length).toBeLessThan(
        60,
      )
    }
  })
})

describe('reading', () => {
  test('gives every object of a native pack with long chains, even with a tiny cache', async () => {
    const files = native.onlyPack()
    const reader = PackReader.of(files, new Lru(50_000))
    expect(longestChain(native, native.add(files.pack))).toBeGreaterThan(50)
    expect(oidsOf(reader.index)).toEqual(reachable(native, head))
    await expectObjects(reader, oidsOf(reader.index))
    expect(await reader.read('0'.repeat(40))).toBeUndefined()
  })

  test('follows deltas that name their base by id, and 64-bit offsets', async () => {
    const repository = nativeRepository()
    const path = repository.add(native.raw('pack-objects -q --revs --stdout', `${head}\n`))
    repository.git(`index-pack --index-version=2,1000 -o wide.idx ${path}.pack`)
    const index = readFileSync(`${repository.dir}/wide.idx`)
    await expectObjects(PackReader.of({ pack: readFileSync(`${path}.pack`), index }), store.objects.keys())
  })

  test('takes only the range that an object needs, however large the object', async () => {
    const source = new Store()
    const large = source.put('blob', noise(1_000_000))
    const small = source.put('blob', toBytes('small'))
    const { pack, index } = await writePack(source.objects.values())
    let taken = 0
    const read = async (start, end) => {
      taken += end - start
      return pack.slice(start, end)
    }
    const reader = new PackReader(new PackIndex(index), { size: pack.length, read })
    await expectObjects(reader, [small])
    expect(taken).toBeLessThan(40_000)
    await expectObjects(reader, [large])
  })

  test('expands a prefix to the ids that have it', () => {
    const { pack, index: bytes } = native.onlyPack()
    const index = new PackIndex(bytes)
    expect(index.checksum).toBe(pack.subarray(-20).toString('hex'))
    for (const prefix of ['0', 'ff', head.slice(0, 5), head, '0000000']) {
      expect(index.expand(prefix)).toEqual(oidsOf(index).filter((oid) => oid.startsWith(prefix)))
    }
  })
})

describe('writing', () => {
  test.each([{ level: 0 }, { level: 1, ofsDeltas: false }, {}])('gives what git accepts, with %o', async (options) => {
    const files = await writePack(outgoingObjects(store, commits.toReversed()), options)
    const repository = nativeRepository()
    expect(longestChain(repository, expectAccepted(repository, files))).toBe(50)
    repository.git(`fsck --strict ${head}`)
  })

  test.each([0, 1, 6])('stores an object once, whatever its size, at level %i', async (level) => {
    const source = new Store()
    for (const size of [0, 15, 16, 511, 512, 8191, 65_536, 65_537, 131_072, 400_000]) source.put('blob', noise(size))
    const objects = [...source.objects.values()]
    expectAccepted(nativeRepository(), await writePack([...objects, ...objects], { level }))
  })

  test('sends a one-row commit as a few hundred bytes that git can complete', async () => {
    const repository = nativeRepository()
    repository.add(native.raw('pack-objects -q --revs --stdout', `${commits.at(-2)}\n`))
    const { pack, index } = await writePack(outgoingObjects(store, [head]), { thin: true })
    expect(oidsOf(new PackIndex(index))).toEqual(reachable(native, `${head} ^${head}^`))
    expect(pack.length).toBeLessThan(700)
    repository.add(pack)
    repository.git(`fsck --strict ${head}`)
  })

  test('sends a merge and a revert without what the other side has', async () => {
    const source = new Store()
    const [a, b, c] = ['a', 'b', 'c'].map((letter) => `${'row\n'.repeat(100)}${letter}`)
    const commit = (x, y, ...parents) => source.commit(source.tree({ t: { x, y } }), parents, 1)
    const root = commit(a, a)
    const theirs = commit(a, 'theirs', root)
    const repository = await source.toNative(theirs)
    const first = commit(b, a, root)
    const reverted = commit(a, c, first)
    const merge = commit(c, 'theirs', reverted, theirs)
    const files = await writePack(outgoingObjects(source, [merge, reverted, first]), { thin: true })
    expect(new PackIndex(files.index).offsetOf(hashObject('blob', toBytes('theirs')))).toBeUndefined()
    repository.add(files.pack)
    repository.git(`fsck --strict ${merge}`)
  })

  test('stops when its signal fires', async () => {
    const writing = writePack(store.objects.values(), { signal: AbortSignal.abort() })
    await expect(writing).rejects.toMatchObject({ code: 'ABORTED' })
  })

  test('lets other tasks run during long work', async () => {
    let ran = false
    setTimeout(() => {
      ran = true
    })
    const pace = new Pace()
    for (const until = Date.now() + 30_000; !ran && Date.now() < until; ) await pace.breathe()
    expect(ran).toBe(true)
  })
})

describe('receiving', () => {
  test.each([7, 4096, 1e9])('indexes a native pack as git does, in chunks of %i bytes', async (size) => {
    const { pack, index } = native.onlyPack()
    const onProgress = vi.fn()
    const received = await receivePack(inChunks(pack, size), new Store(), { onProgress })
    await received.check([head], async () => false, none)
    expect([same(received.files.pack, pack), same(received.files.index, index)]).toEqual([true, true])
    expect(onProgress).toHaveBeenLastCalledWith(store.objects.size, store.objects.size)
  })

  test.each([false, true])(
    'indexes far more than it keeps in memory as git does, thin: %s',
    { tags: 'slow' },
    async (thin) => {
      const random = seededRandom(3)
      const versions = [0, 90_000, 250_000, 270_000].map((size) => {
        const bytes = noise(size)
        return { oid: hashObject('blob', bytes), type: 'blob', bytes }
      })
      while (versions.length < 300) {
        const base = versions[random(versions.length)]
        const bytes = concat([base.bytes, toBytes(`version ${versions.length}`)])
        versions.push({ oid: hashObject('blob', bytes), type: 'blob', bytes, base })
      }
      const stored = new Store()
      const outside = thin ? versions.splice(0, 4) : []
      for (const { bytes } of outside) stored.put('blob', bytes)
      const { pack } = await writePack(versions, { level: 0, thin })
      const { files } = await receivePack(inChunks(pack, 70_000), stored)
      expectAccepted(nativeRepository(), files)
      await expectObjects(
        PackReader.of(files),
        versions.map(({ oid }) => oid),
      )
    },
  )

  test.each(['--thin', '--thin --delta-base-offset'])('completes a pack made with %s', async (flags) => {
    const stored = new Store()
    for (const oid of reachable(native, commits[100])) stored.objects.set(oid, store.objects.get(oid))
    const thin = native.raw(
      `pack-objects -q --revs --stdout --no-use-bitmap-index ${flags}`,
      `${head}\n^${commits[100]}\n`,
    )
    await expect(receivePack(inChunks(thin), new Store())).rejects.toMatchObject({ code: 'CORRUPT' })
    const { files, check, objects } = await receivePack(inChunks(thin), stored)
    await check([head], stored.has, none)
    expect(new PackIndex(files.index).count).toBeGreaterThan(thin.readUInt32BE(8))
    await expectObjects(PackReader.of(files), oidsOf(new PackIndex(files.index)))
    await expectObjects(objects, store.objects.keys())
    const repository = nativeRepository()
    repository.add(native.raw('pack-objects -q --revs --stdout', `${commits[100]}\n`))
    expectAccepted(repository, files)
  })

  test('resolves deltas whose bases have left its cache', { tags: 'slow' }, async () => {
    const source = new Store()
    const blob = (bytes) => source.objects.get(source.put('blob', bytes))
    const bases = [1, 2, 3, 4].map((byte) => blob(new Uint8Array(10_000_000).fill(byte)))
    const edits = bases.map((base) => ({ ...blob(base.bytes.subarray(9_000_000)), base }))
    const files = await writePack([...bases, ...edits], { level: 0 })
    const received = await receivePack(inChunks(files.pack, 65_536), new Store())
    expect(same(received.files.index, files.index)).toBe(true)
  })

  test('gives no files for an empty pack, and still checks the tips', async () => {
    const { files, check } = await receivePack(inChunks((await writePack([])).pack), store)
    expect(files).toBeUndefined()
    await check([head], store.has, none)
    await expect(check([head], async () => false, none)).rejects.toMatchObject({ code: 'CORRUPT' })
  })

  test('names whichever object is missing, unless it lies beyond a shallow boundary', async () => {
    const all = []
    for await (const object of outgoingObjects(store, commits.slice(0, 4).toReversed())) all.push(object)
    const checkWithout = async (missing, shallow) => {
      const { pack } = await writePack(all.filter(({ oid }) => oid !== missing))
      await (await receivePack(inChunks(pack), new Store())).check([commits[3]], async () => false, shallow)
    }
    for (const { oid } of all) {
      await expect(checkWithout(oid, none)).rejects.toMatchObject({ code: 'CORRUPT', details: { oid } })
    }
    await checkWithout(commits[0], new Set([commits[1]]))
  })
})

describe('repacking', () => {
  test('keeps exactly what branches and tags reach, within twice the size that git needs', async () => {
    const source = new Store()
    source.objects = new Map(store.objects)
    const side = source.commit(source.tree({ side: 'branch' }), [commits[9]], 5)
    const tagOf = (oid, type) =>
      source.put('tag', toBytes(`object ${oid}\ntype ${type}\ntag v\ntagger T <t@example.com> 1 +0000\n\nTag\n`))
    const tips = [head, tagOf(tagOf(side, 'commit'), 'tag'), tagOf(source.put('blob', toBytes('key')), 'blob')]
    const dropped = source.put('blob', toBytes('unreachable'))
    const { files } = await repack(source, tips, none)
    const repository = nativeRepository()
    expectAccepted(repository, files)
    repository.git(`fsck --strict ${tips.join(' ')}`)
    expect(oidsOf(new PackIndex(files.index))).toEqual([...source.objects.keys()].filter((id) => id !== dropped).sort())
    expect(files.pack.length).toBeLessThan(2 * native.onlyPack().pack.length)
  })

  test('stops at a shallow boundary, and then writes no commit-graph', async () => {
    const { files, commitGraph } = await repack(store, [head], new Set([head]))
    expect(oidsOf(new PackIndex(files.index))).toEqual(reachable(native, `-1 ${head}`))
    expect(commitGraph).toBeUndefined()
  })

  test('refuses to go on when an object is missing', async () => {
    const source = { read: async (oid) => (oid === commits[5] ? undefined : store.read(oid)) }
    await expect(repack(source, [head], none)).rejects.toMatchObject({ code: 'CORRUPT', details: { oid: commits[5] } })
  })
})
