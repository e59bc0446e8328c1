import { expect } from 'vitest'
import { folderAt } from '../../src/git/repo/paths.ts'
import { openMemory } from '../support/engine.ts'

const quote = (name) => `"${name.replaceAll('"', '""')}"`

/** The schema and every stored value with its type, through any function that runs a query. */
export async function dump(query) {
  const objects = await query(
    "SELECT type, name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%' AND name NOT LIKE 'fts%' ORDER BY name",
  )
  const contents = { objects, version: await query('PRAGMA user_version') }
  for (const { name, sql } of objects.filter(({ type }) => type === 'table')) {
    const columns = await query(`SELECT name, pk FROM pragma_table_xinfo('${name.replaceAll("'", "''")}')`)
    const names = [...columns.map((column) => quote(column.name)), ...(columns.some(({ pk }) => pk) ? [] : ['rowid'])]
    const cells = names.map(
      (c) => `typeof(${c}) || ':' || iif(typeof(${c}) = 'real', printf('%!.20e', ${c}), hex(${c}))`,
    )
    contents[name] = (await query(`SELECT ${cells.join(" || ' ' || ")} AS r FROM ${quote(name)} ORDER BY 1`)).map(
      ({ r }) => r,
    )
    if (!/AUTOINCREMENT/.test(sql)) continue
    const used = `SELECT seq FROM sqlite_sequence WHERE name = '${name}' UNION ALL SELECT rowid FROM ${quote(name)}`
    contents[`${name} counter`] = await query(`SELECT '' || max(0, coalesce(max(seq), 0)) AS n FROM (${used})`)
  }
  return contents
}

/** Another engine on the same repository, whose SQLite is built from git alone. */
export async function rebuilt(db) {
  for (const key of await db.storage.images.keys('')) await db.storage.images.write([{ key, value: null }])
  return openMemory({ storage: db.storage })
}

/** Runs the scripts, with a second engine following by diff. It and a rebuilt one must hold the same as the first. */
export async function storedFaithfully(...scripts) {
  const db = await openMemory()
  const follower = await rebuilt(db)
  for (const script of scripts) {
    await db.exec(script)
    expect(await dump(follower.query)).toEqual(await dump(db.query))
  }
  const fresh = await rebuilt(db)
  expect(await dump(fresh.query)).toEqual(await dump(db.query))
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  return { db, follower, fresh }
}

export async function treeOf(db, ...path) {
  const [{ id }] = await db.log({ limit: 1 })
  return folderAt(db.store.objects, (await db.store.objects.commit(id)).tree, path)
}

export const failure = (promise) =>
  promise.then(
    () => expect.unreachable('It should have failed'),
    (error) => error,
  )
