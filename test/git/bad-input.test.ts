import { createHash } from 'node:crypto'
import { deflateSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { hasCode } from '../../src/api/error.ts'
import { parseCommit, parseTagTarget } from '../../src/git/formats/commit.ts'
import { CommitGraph } from '../../src/git/formats/commit-graph.ts'
import { applyDelta, makeDelta } from '../../src/git/formats/delta.ts'
import { hashObject } from '../../src/git/formats/object.ts'
import { outgoingObjects } from '../../src/git/formats/outgoing.ts'
import { writeEntryHeader } from '../../src/git/formats/pack-format.ts'
import { writePackIndex } from '../../src/git/formats/pack-index.ts'
import { PackReader } from '../../src/git/formats/pack-reader.ts'
import { receivePack } from '../../src/git/formats/pack-receiver.ts'
import { writePack } from '../../src/git/formats/pack-writer.ts'
import { repack } from '../../src/git/formats/repack.ts'
import { FILE, FOLDER, SUBMODULE, Tree } from '../../src/git/formats/tree.ts'
import { linksAdded } from '../../src/git/formats/tree-scan.ts'
import { ByteSink } from '../../src/primitives/byte-sink.ts'
import { concat, toBytes } from '../../src/primitives/bytes.ts'
import { LIMITS } from '../../src/primitives/limits.ts'
import { Pace } from '../../src/primitives/pace.ts'
import { inChunks, nativeRepository, Store, tableHistory, treeEntry } from './repository.ts'

const store = new Store()
const commits = tableHistory(store, 4)
const head = commits.at(-1)
const { files, commitGraph } = await repack(store, [head], new Set())
const commit = store.objects.get(head).bytes
const tree = store.objects.get(parseCommit(commit).tree).bytes

const signed = (body) => concat([body, createHash('sha1').update(body).digest()])
const blobId = (text) => hashObject('blob', toBytes(text))
const limit = (name) => ({ code: 'LIMIT', details: expect.objectContaining({ limit: name }) })

/** `bytes` with a few of them replaced, inserted or removed, and sometimes cut short. */
function damaged(bytes) {
  const edit = fc.tuple(fc.nat(bytes.length), fc.nat(2), fc.uint8Array({ maxLength: 2 }))
  const end = fc.option(fc.nat(bytes.length), { freq: 2, nil: undefined })
  return fc
    .tuple(fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 })), end)
    .map(([edits, length]) =>
      edits
        .reduce((all, [at, cut, added]) => concat([all.subarray(0, at), added, all.subarray(at + cut)]), bytes)
        .subarray(0, length),
    )
}

/** A pack of exactly these entries, each `[kind, content, declared size]`. */
function packOf(entries) {
  const sink = new ByteSink()
  sink.write(Uint8Array.of(...toBytes('PACK'), 0, 0, 0, 2, 0, 0, entries.length >> 8, entries.length & 255))
  const offsets = entries.map(([kind, bytes, size = bytes.length]) => {
    const offset = sink.length
    writeEntryHeader(sink, kind, size)
    sink.write(deflateSync(bytes))
    return offset
  })
  return { pack: signed(sink.bytes), offsets }
}

async function readerOf(entries, oids) {
  const { pack, offsets } = packOf(entries)
  const rows = oids.map((oid, i) => ({ oid, offset: offsets[i], end: offsets[i] }))
  return PackReader.of({ pack, index: await writePackIndex(pack, rows, new Pace()) })
}

const deltaEntry = (from, to) => [{ type: 'ref-delta', base: blobId(from) }, makeDelta(toBytes(from), toBytes(to))]

async function receive(pack, stored = new Store(), tips = []) {
  const received = await receivePack(inChunks(pack), stored)
  await received.check(tips, stored.has, new Set())
  return received
}

async function readAll(damagedFiles) {
  const reader = PackReader.of(damagedFiles)
  for (const oid of store.objects.keys()) await reader.read(oid)
}

describe('damaged input', () => {
  test.each([
    ['a tree', tree, Tree.parse],
    ['a scanned tree', tree, (bytes) => linksAdded(bytes, tree)],
    ['a commit', commit, parseCommit],
    ['a tag', toBytes(`object ${head}\ntype commit\n`), parseTagTarget],
    ['a delta', makeDelta(commit, concat([tree, commit, commit])), (bytes) => applyDelta(commit, bytes)],
    ['a stored pack', files.pack, (pack) => readAll({ ...files, pack })],
    ['an index', files.index, (index) => readAll({ ...files, index })],
    ['an arriving pack', files.pack.subarray(0, -20), (body) => receive(signed(body), new Store(), [head])],
  ])('in %s is read or refused as CORRUPT or LIMIT', { tags: 'slow' }, async (_, bytes, parse) => {
    await parse(bytes)
    let refused = 0
    const property = fc.asyncProperty(damaged(bytes), async (input) => {
      try {
        await parse(input)
      } catch (error) {
        if (!hasCode(error, 'CORRUPT', 'LIMIT')) throw error
        refused++
      }
    })
    await fc.assert(property, { seed: 1, numRuns: 500 })
    expect(refused).toBeGreaterThan(100)
  })

  test('in a commit-graph with a valid checksum never gives a parent that is not older', async () => {
    const property = fc.asyncProperty(damaged(commitGraph.subarray(0, -20)), async (body) => {
      const graph = await CommitGraph.parse(signed(body))
      for (const { parents, generation } of commits.flatMap((oid) => graph?.get(oid) ?? [])) {
        for (const parent of parents) expect(graph.get(parent)?.generation ?? 0).toBeLessThan(generation)
      }
    })
    await fc.assert(property, { seed: 1, numRuns: 1000 })
  })

  test.each([
    ['a wrong checksum', files.pack.with(-1, files.pack.at(-1) ^ 1)],
    ['bytes after its end', concat([files.pack, Uint8Array.of(0)])],
    ['no checksum', files.pack.subarray(0, -20)],
    ['no bytes', new Uint8Array(0)],
    ['an object larger than declared', packOf([[{ type: 'blob' }, new Uint8Array(1e6), 10]]).pack],
    ['an object smaller than declared', packOf([[{ type: 'blob' }, toBytes('a'), 2]]).pack],
    ['a delta on itself', packOf([[{ type: 'ofs-delta', distance: 0 }, Uint8Array.of(0, 0)]]).pack],
    ['deltas on each other', packOf([deltaEntry('a', 'b'), deltaEntry('b', 'a')]).pack],
    [
      'a file in place of a folder',
      packOf([
        [{ type: 'blob' }, toBytes('a')],
        [{ type: 'tree' }, treeEntry(FOLDER, 'a', blobId('a'))],
      ]).pack,
    ],
  ])('such as a pack with %s is CORRUPT', async (_, pack) => {
    await expect(receive(pack)).rejects.toMatchObject({ code: 'CORRUPT' })
  })

  test('such as stored deltas on each other is CORRUPT', async () => {
    const reader = await readerOf([deltaEntry('a', 'b'), deltaEntry('b', 'a')], [blobId('b'), blobId('a')])
    await expect(reader.read(blobId('a'))).rejects.toMatchObject({ code: 'CORRUPT' })
  })
})

describe('odd but valid input', () => {
  test('such as a pack that repeats a stored base becomes one that git accepts', async () => {
    const stored = new Store()
    stored.put('blob', toBytes('a'))
    const received = await receive(packOf([deltaEntry('a', 'b'), deltaEntry('b', 'a')]).pack, stored)
    const repository = nativeRepository()
    repository.add(received.files.pack)
    expect(['a', 'b'].map((text) => repository.git(`cat-file blob ${blobId(text)}`))).toEqual(['a', 'b'])
  })

  test('such as a submodule needs no object', async () => {
    const bytes = treeEntry(SUBMODULE, 'module', '1'.repeat(40))
    const oid = hashObject('tree', bytes)
    const { objects } = await receive(packOf([[{ type: 'tree' }, bytes]]).pack, new Store(), [oid])
    expect(PackReader.of((await repack(objects, [oid], new Set())).files).index.count).toBe(1)
  })

  test('such as names that sort differently as folders is scanned as it is parsed', () => {
    const entry = fc.record({
      name: fc.constantFrom('a', 'a.b', 'a0', 'a-', 'ab', 'é', 'b'),
      mode: fc.constantFrom(FILE, FOLDER),
      oid: fc.constantFrom(blobId('1'), blobId('2')),
    })
    const trees = fc.array(entry).map((entries) => Tree.empty.with(new Map(entries.map((one) => [one.name, one]))))
    const property = fc.property(trees, trees, (ours, theirs) => {
      const expected = ours.entries.flatMap(({ name, mode, oid }) => {
        const previous = theirs.get(name)?.mode === mode ? theirs.get(name).oid : undefined
        return previous === oid ? [] : { name: toBytes(name), oid, previous, type: mode === FOLDER ? 'tree' : 'blob' }
      })
      expect(linksAdded(ours.bytes, theirs.bytes)).toEqual(expected)
    })
    fc.assert(property, { seed: 1, numRuns: 500 })
  })
})

describe('LIMIT', () => {
  test('refuses an object or a delta that declares too large a size', async () => {
    const size = LIMITS.objectBytes + 1
    await expect(receive(packOf([[{ type: 'blob' }, tree, size]]).pack)).rejects.toMatchObject(limit('objectBytes'))
    const delta = new ByteSink()
    delta.varint(tree.length)
    delta.varint(size)
    expect(() => applyDelta(tree, delta.bytes)).toThrow(expect.objectContaining(limit('objectBytes')))
  })

  test('refuses a pack that is too large before copying it', async () => {
    const arriving = receivePack(inChunks(new Uint8Array(LIMITS.packBytes + 1), 2 ** 31), store)
    await expect(arriving).rejects.toMatchObject(limit('packBytes'))
  })

  test('allows the longest chain of deltas that git writes, and no longer', async () => {
    const texts = Array.from({ length: LIMITS.deltaDepth + 2 }, (_, i) => String(i))
    const entries = texts.map((text, i) => (i ? deltaEntry(texts[i - 1], text) : [{ type: 'blob' }, toBytes(text)]))
    await expect(receive(packOf(entries).pack)).rejects.toMatchObject(limit('deltaDepth'))
    const reader = await readerOf(entries, texts.map(blobId))
    await expect(reader.read(blobId(texts.at(-1)))).rejects.toMatchObject(limit('deltaDepth'))
    const { objects } = await receive(packOf(entries.slice(0, -1).reverse()).pack)
    expect((await objects.read(blobId(texts.at(-2)))).bytes).toEqual(toBytes(texts.at(-2)))
  })

  test.each(['whole', 'as deltas on their parents'])('refuses trees nested too deeply, stored %s', async (how) => {
    const nested = (depth) => {
      const source = new Store()
      let folder = { file: 'text' }
      const files = Object.fromEntries([...'abcdefgh'].map((name) => [name, name]))
      for (let i = 1; i < depth; i++) folder = { ...files, folder }
      const tip = source.commit(source.tree(folder), [], 1)
      const objects = [...source.objects.values()].reverse()
      const based = objects.map((one, i) =>
        objects[i - 1]?.type === one.type ? { ...one, base: objects[i - 1] } : one,
      )
      return { source, tip, packing: writePack(how === 'whole' ? objects : based) }
    }
    await receive((await nested(LIMITS.treeDepth).packing).pack)
    const { source, tip, packing } = nested(LIMITS.treeDepth + 1)
    await expect(receive((await packing).pack)).rejects.toMatchObject(limit('treeDepth'))
    await expect(repack(source, [tip], new Set())).rejects.toMatchObject(limit('treeDepth'))
    await expect(writePack(outgoingObjects(source, [tip]))).rejects.toMatchObject(limit('treeDepth'))
  })
})
