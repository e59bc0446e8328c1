import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { parseCommit } from '../../src/git/formats/commit.ts'
import { CommitGraph } from '../../src/git/formats/commit-graph.ts'
import { repack } from '../../src/git/formats/repack.ts'
import { History } from '../../src/git/repo/history/history.ts'
import { ObjectCache } from '../../src/git/repo/objects.ts'
import { Store, seededRandom } from './repository.ts'

const CLOCKS = {
  right: (i) => 1000 + i,
  stopped: () => 1000,
  skewed: (i, random) => 1000 + i + (random(5) === 0 ? random(400) - 200 : 0),
  random: (_, random) => 1 + random(2 ** 33),
  backwards: (i) => 1000 - i,
}

/** Oldest first, with criss-cross and octopus merges and several roots. */
function randomHistory(random, clock, length = 60) {
  const store = new Store()
  const tree = store.tree({})
  const commits = []
  for (let i = 0; i < length; i++) {
    const count = i === 0 || random(25) === 0 ? 0 : [1, 1, 1, 2, 2, 4][random(6)]
    const parents = Array.from({ length: count }, () => commits[i - 1 - random(Math.min(i, random(6) ? 6 : i))])
    commits.push(store.commit(tree, [...new Set(parents)], clock(i, random), random(2) === 0))
  }
  return { store, commits, pick: (count) => Array.from({ length: count }, () => commits[random(length)]) }
}

const historyOf = (store, graph?, shallow = new Set()) =>
  new History({ shallow, commitGraph: async () => graph }, new ObjectCache(store))

async function take(walk, count = Number.POSITIVE_INFINITY) {
  const oids = []
  for await (const oid of walk) if (oids.push(oid) === count) break
  return oids
}

/** The answers by their definitions, with no regard for cost. */
function oracle(store, commits) {
  const parsed = new Map(commits.map((oid) => [oid, parseCommit(store.objects.get(oid).bytes)]))
  const reach = (tips) => {
    const found = new Set(tips)
    for (const oid of found) for (const parent of parsed.get(oid).parents) found.add(parent)
    return found
  }
  const newest = (a, b) => parsed.get(b).committer.seconds - parsed.get(a).committer.seconds || (a < b ? -1 : 1)
  const childless = (oids) => {
    const parents = new Set(oids.flatMap((oid) => parsed.get(oid).parents))
    return oids.filter((oid) => !parents.has(oid)).sort(newest)
  }
  const filtered = (a, b, shared) => {
    const other = reach(b)
    return [...reach(a)].filter((oid) => other.has(oid) === shared)
  }
  return {
    mergeBases: (a, b) => childless(filtered(a, b, true)),
    range(include, exclude) {
      const left = new Set(filtered(include, exclude, false))
      return Array.from({ length: left.size }, () => {
        const [next] = childless([...left])
        left.delete(next)
        return next
      })
    },
  }
}

describe.each(Object.entries(CLOCKS))('with clocks that are %s', (_, clock) => {
  test('every answer is exact, with no commit-graph, a partial one or a whole one', async () => {
    for (let seed = 0; seed < 24; seed++) {
      const random = seededRandom(seed)
      const { store, commits, pick } = randomHistory(random, clock)
      const { commitGraph } = await repack(store, commits.slice(0, (seed % 3) * 30), new Set())
      const history = historyOf(store, commitGraph)
      const expected = oracle(store, commits)
      for (let round = 0; round < 8; round++) {
        const [a, b] = [pick(1 + random(3)), pick(1 + random(3))]
        expect(await history.mergeBases(a, b)).toEqual(expected.mergeBases(a, b))
        expect(await history.range(a, b)).toEqual(expected.range(a, b))
        expect(await take(history.walk(a, b))).toEqual(expected.range(a, b))
        expect(await take(history.walk(a))).toEqual(expected.range(a, []))
        const [ahead, behind] = [expected.range([a[0]], [b[0]]).length, expected.range([b[0]], [a[0]]).length]
        expect(await history.aheadBehind(a[0], b[0])).toEqual({ ahead, behind })
        expect(await history.isAncestor(a[0], b[0])).toBe(ahead === 0)
      }
    }
  })

  test('merge bases agree with git', async () => {
    const { store, commits, pick } = randomHistory(seededRandom(99), clock)
    const native = await store.toNative(...commits)
    native.git('commit-graph write --reachable')
    const history = historyOf(store)
    for (let round = 0; round < 25; round++) {
      const [a, ...b] = pick(2 + (round % 2))
      const bases = (await history.mergeBases([a], b)).sort()
      const ask = () => native.lines(`merge-base --all ${a} ${b.join(' ')}`).sort()
      if (bases.length > 0) expect(bases).toEqual(ask())
      else expect(ask).toThrow(expect.objectContaining({ status: 1 }))
    }
  })
})

describe('the commit-graph', () => {
  const { store, commits } = randomHistory(seededRandom(5), CLOCKS.random, 200)

  test('is written as git writes it, and git verifies it', async () => {
    const native = await store.toNative(...commits)
    const { commitGraph } = await repack(store, commits, new Set())
    const path = `${native.dir}/objects/info/commit-graph`
    mkdirSync(`${native.dir}/objects/info`, { recursive: true })
    writeFileSync(path, commitGraph)
    native.git('commit-graph verify')
    const other = await store.toNative(...commits)
    other.git('-c commitGraph.generationVersion=1 commit-graph write --reachable')
    expect(readFileSync(`${other.dir}/objects/info/commit-graph`).equals(commitGraph)).toBe(true)
  })

  test('is read from git, and ignored once any byte is damaged', async () => {
    const native = await store.toNative(...commits)
    native.git('commit-graph write --reachable --changed-paths')
    const bytes = readFileSync(`${native.dir}/objects/info/commit-graph`)
    const graph = await CommitGraph.parse(bytes)
    for (const oid of commits) expect(graph.get(oid).parents).toEqual(parseCommit(store.objects.get(oid).bytes).parents)
    for (let at = 0; at < bytes.length; at += 97) {
      expect(await CommitGraph.parse(bytes.with(at, bytes[at] ^ 1))).toBeUndefined()
      expect(await CommitGraph.parse(bytes.subarray(0, at))).toBeUndefined()
    }
  })
})

describe('a long history with no commit-graph', () => {
  const store = new Store()
  const tree = store.tree({})
  const line = []
  for (let i = 0; i < 5000; i++) line.push(store.commit(tree, line.slice(-1), 1000 + i, true))
  const fork = line.at(-4)
  const head = line.at(-1)

  test.each([
    ['on time', 7000],
    ['far behind', 1],
    ['far ahead', 4e9],
  ])('is read only near its end, for a side whose clock is %s', async (_, seconds) => {
    const side = store.commit(tree, [store.commit(tree, [fork], seconds)], seconds)
    const history = historyOf(store)
    store.reads = 0
    expect(await history.mergeBases([head], [side])).toEqual([fork])
    expect(await history.aheadBehind(head, side)).toEqual({ ahead: 3, behind: 2 })
    expect(await history.isAncestor(side, head)).toBe(false)
    expect(await history.range([head], [side])).toEqual(line.slice(-3).reverse())
    expect(await take(history.walk([head, side]), 6)).toContain(fork)
    expect(store.reads).toBeLessThan(80)
  })

  test('is walked once, and not again, to rule out a very old branch', async () => {
    const old = store.commit(tree, [line[2500]], 3501, true)
    const objects = { commit: async (oid) => parseCommit((await store.read(oid)).bytes) }
    const history = new History({ shallow: new Set(), commitGraph: async () => undefined }, objects)
    const ask = async () => expect(await history.range([head], [line.at(-2), old])).toEqual([head])
    await ask()
    await ask()
    store.reads = 0
    await ask()
    expect(store.reads).toBeLessThan(10)
  })

  test('ends at a shallow boundary, and goes on when the boundary moves', async () => {
    const shallow = new Set([fork])
    const history = historyOf(store, (await repack(store, [head], new Set())).commitGraph, shallow)
    expect(await history.parents(fork)).toEqual([])
    expect(await take(history.walk([head]))).toEqual(line.slice(-4).reverse())
    expect(await history.isAncestor(line.at(-5), head)).toBe(false)
    shallow.clear()
    expect(await history.isAncestor(line.at(-5), head)).toBe(true)
  })
})
