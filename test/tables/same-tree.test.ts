import { expect, test } from 'vitest'
import { allFiles } from '../../src/git/repo/paths.ts'
import { openMemory } from '../support/engine.ts'
import { randomSource } from './random-sql.ts'
import { treeOf } from './twins.ts'

const KEYS = {
  integer: (n) => n - 300,
  text: (n) => `Key ${n}/é`,
  'long text': (n) => `https://example.com/${'path/'.repeat(20)}${n}`,
  real: (n) => n / 8 - 20,
}

test.each(Object.keys(KEYS))(
  'the same rows give the same tree, whatever way they came: %s keys',
  { tags: 'slow' },
  async (kind) => {
    const random = randomSource(kind.length)
    const count = 9000
    const row = (n, version) => ({ k: KEYS[kind](n), v: version === 1 && n % 500 === 0 ? 'x'.repeat(20_000) : version })
    const shuffled = () => Array.from({ length: count }, (_, n) => n).sort(() => random() - 0.5)
    const [direct, winding] = [await openMemory(), await openMemory()]
    for (const db of [direct, winding]) await db.exec('CREATE TABLE t (k NOT NULL PRIMARY KEY, v)')
    const kept = shuffled().filter((n) => n % 3 === 0 && (n < 2000 || n > 7000))
    await direct.insert(
      't',
      kept.map((n) => row(n, 2)),
    )

    const inChunks = async (items, write) => {
      while (items.length > 0) await write(items.splice(0, random() < 0.7 ? 1 : Math.ceil(random() * 600)))
    }
    await inChunks(shuffled(), (chunk) =>
      winding.insert(
        't',
        chunk.map((n) => row(n, 1)),
      ),
    )
    const wanted = new Set(kept)
    await inChunks(
      shuffled().filter((n) => !wanted.has(n)),
      (chunk) => winding.delete('t', ...chunk.map(KEYS[kind])),
    )
    await inChunks([...kept], (chunk) =>
      winding.upsert(
        't',
        chunk.map((n) => row(n, 2)),
      ),
    )
    expect(await treeOf(winding)).toBe(await treeOf(direct))

    await inChunks([...kept], (chunk) => winding.delete('t', ...chunk.map(KEYS[kind])))
    expect(await treeOf(winding, 'tenants')).toBeUndefined()
  },
)

test('a large table has small files and folders, in key order, and one edit or append touches one file', async () => {
  const db = await openMemory()
  await db.exec(`CREATE TABLE t (id INTEGER PRIMARY KEY, v);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 150000) INSERT INTO t SELECT i, i FROM n`)
  const { objects } = db.store
  const files = async () => allFiles({ objects, tree: await treeOf(db, 'tenants', '0d', 'main', 'tables', 't') })
  const before = await files()
  expect(before.length).toBeGreaterThan(150000 / 40)
  expect(before.length).toBeLessThan(150000 / 25)
  const sizes = new Map()
  for (const { path } of before) sizes.set(path.replace(/[^/]*$/, ''), (sizes.get(path.replace(/[^/]*$/, '')) ?? 0) + 1)
  expect(Math.max(...sizes.values())).toBeLessThan(1000)
  const text = await Promise.all(before.map(async ({ oid }) => new TextDecoder().decode(await objects.blob(oid))))
  expect(
    text
      .join('')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).id),
  ).toEqual(Array.from({ length: 150000 }, (_, i) => i + 1))

  let known = new Set(before.map(({ oid }) => oid))
  for (const sql of ['UPDATE t SET v = 0 WHERE id = 77777', 'INSERT INTO t (v) VALUES (0)']) {
    await db.exec(sql)
    const after = await files()
    expect(after.filter(({ oid }) => !known.has(oid))).toHaveLength(1)
    known = new Set(after.map(({ oid }) => oid))
  }
})
