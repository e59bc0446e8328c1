import { describe, expect, test } from 'vitest'
import { device, diverged, failsWith, rowsOf } from '../../merge/devices.ts'
import { headOf } from '../../merge/peers.ts'

const CREATE = { id: '001', sql: 'CREATE TABLE t (\n  id INTEGER PRIMARY KEY, v)' }
const SEED = { id: '002', sql: "INSERT INTO t (v) VALUES ('seed')" }

describe('migrate', () => {
  test('runs each migration once, in order, as one commit', async () => {
    const db = await device({ migrations: [CREATE] })
    expect(await db.migrate([CREATE, SEED])).toEqual(['002'])
    expect(await db.migrate([{ ...CREATE, sql: `${CREATE.sql.replace('\n', '\r\n')}\n` }, SEED])).toEqual([])
    expect(await rowsOf(db, 't')).toEqual([[1, 'seed']])
    expect((await db.log()).map(({ message }) => message)).toEqual(['Migrate 002', 'Migrate 001'])
    expect(await db.schema.changes()).toMatchObject([{ details: { migration: '001' } }])
  })

  test('runs once when it is called twice at a time, and again on a branch that lacks it', async () => {
    const db = await device({ migrations: [CREATE] })
    await db.branches.create('side')
    expect((await Promise.all([db.migrate([SEED]), db.migrate([SEED])])).flat()).toEqual(['002'])
    expect(await db.branch('side').migrate([CREATE, SEED])).toEqual(['002'])
  })

  test('refuses an id that has run with other text, before it runs anything', async () => {
    const db = await device({ migrations: [CREATE] })
    const head = headOf(db)
    const changed = db.migrate([SEED, { ...CREATE, sql: 'CREATE TABLE t (v)' }])
    await expect(changed).rejects.toMatchObject({ code: 'INVALID', details: { migration: '001' } })
    for (const bad of [SEED, [SEED, SEED], [{ id: 'x' }], [{ sql: '' }], [null]])
      await failsWith('INVALID', db.migrate(bad))
    expect(headOf(db)).toBe(head)
  })

  test('keeps those before a failure, and nothing of the one that failed', async () => {
    const db = await device()
    const broken = { id: '002', sql: `${SEED.sql}; ALTER TABLE t ADD w; SELECT nothing` }
    await expect(db.migrate([CREATE, broken])).rejects.toMatchObject({ code: 'SQL', details: { migration: '002' } })
    expect(await db.migrate([CREATE, SEED])).toEqual(['002'])
    expect(await rowsOf(db, 't')).toEqual([[1, 'seed']])
    await failsWith('SQL', device({ migrations: [broken] }))
  })

  async function withTenants() {
    const db = await device({ migrations: [CREATE] })
    await db.tenants.create('acme')
    await db.insert('t', { v: 'main' })
    await db.tenant('acme').insert('t', { v: 'acme' })
    return db
  }

  test('rebuilds a table in every tenant, which a plain call may not', async () => {
    const db = await withTenants()
    const sql = `CREATE TABLE next (id INTEGER PRIMARY KEY, v NOT NULL); INSERT INTO next SELECT id, upper(v) FROM t;
      DROP TABLE t; ALTER TABLE next RENAME TO t`
    await failsWith('UNSUPPORTED', db.exec(sql))
    await db.migrate([{ id: 'rebuild', sql }])
    expect([await rowsOf(db, 't'), await rowsOf(db.tenant('acme'), 't')]).toEqual([[[1, 'MAIN']], [[1, 'ACME']]])
    expect(await db.schema.changes()).toHaveLength(4)
    expect(await db.verify()).toMatchObject({ ok: true })
  })

  test('changes no tenant if one cannot take it', async () => {
    const db = await withTenants()
    const failing = db.migrate([
      { id: 'x', sql: "INSERT INTO t (v) VALUES ('acme'); CREATE UNIQUE INDEX one ON t (v)" },
    ])
    await expect(failing).rejects.toMatchObject({ code: 'CONSTRAINT', details: { tenant: 'acme' } })
    expect([await rowsOf(db, 't'), await db.schema.indexes()]).toEqual([[[1, 'main']], []])
  })
})

describe('schema.changes', () => {
  test('tracks plain DDL, oldest first, with the time of its commit', async () => {
    const db = await device()
    const statements = [
      ['CREATE_TABLE', 'CREATE TABLE t (a, b)', { name: 't' }],
      ['ADD_COLUMN', 'ALTER TABLE t ADD c', { name: 'c', table: 't' }],
      ['RENAME_COLUMN', 'ALTER TABLE t RENAME c TO d', { name: 'c', table: 't', to: 'd' }],
      ['DROP_COLUMN', 'ALTER TABLE t DROP d', { name: 'd', table: 't' }],
      ['CREATE_INDEX', 'CREATE INDEX i ON t (a)', { name: 'i', table: 't' }],
      ['DROP_INDEX', 'DROP INDEX i', { name: 'i', table: 't' }],
      ['CREATE_TRIGGER', 'CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT 1; END', { name: 'g', table: 't' }],
      ['DROP_TRIGGER', 'DROP TRIGGER g', { name: 'g', table: 't' }],
      ['CREATE_VIEW', 'CREATE VIEW v AS SELECT 1', { name: 'v' }],
      ['UPDATE_VIEW', 'DROP VIEW v; CREATE VIEW v AS SELECT 2', { name: 'v' }],
      ['DROP_VIEW', 'DROP VIEW v', { name: 'v' }],
      ['RENAME_TABLE', 'ALTER TABLE t RENAME TO u', { name: 't', to: 'u' }],
      ['DROP_TABLE', 'DROP TABLE u', { name: 'u' }],
    ] as const
    for (const [, sql] of statements) await db.exec(sql)
    const commits = (await db.log()).reverse()
    const expected = statements.map(([type, sql, details], i) => ({
      id: expect.any(String),
      timestamp: commits[i].date,
      type,
      sql: sql.replace('DROP VIEW v; ', ''),
      details,
    }))
    expect(await db.schema.changes()).toEqual(expected)
    for (const since of ['main~2', commits.at(-3).date])
      expect(await db.schema.changes({ since })).toEqual(expected.slice(-2))
  })

  test("has both sides' changes after a merge, each with its own time", async () => {
    const db = await diverged('CREATE TABLE t (a)', 'CREATE TABLE u (a)', 'CREATE TABLE v (a)')
    await db.merge('side')
    const dates = (await db.log()).slice(1).map(({ date }) => date)
    expect((await db.schema.changes()).map(({ timestamp }) => timestamp)).toEqual(dates.reverse())
  })
})
