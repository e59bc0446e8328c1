import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { exec, expect, git, headOf, openIn, problemsOf, query, sync, withoutCors } from './devices.ts'

/** Every row of every table, with each value as SQLite quotes it, which shows its type too. */
export async function contentsOf(run) {
  const contents = {}
  for (const { name } of await run("SELECT name FROM sqlite_schema WHERE type = 'table'")) {
    const columns = (await run(`SELECT name FROM pragma_table_info('${name}')`)).map((column) => `"${column.name}"`)
    // Versions of SQLite print a REAL differently, so it is compared as a number.
    const cells = columns.map((c, i) => `typeof(${c}) t${i}, iif(typeof(${c}) = 'real', ${c}, quote(${c})) v${i}`)
    contents[name] = (await run(`SELECT ${cells} FROM "${name}"`)).map((row) => JSON.stringify(row)).sort()
  }
  return contents
}

/**
 * The main job, on any data that has Chinook's `Customer` table: from one browser through a proxy to another, edits
 * with no network, closed browsers, and native git. Gives the contents that the second browser received.
 */
export async function journey({ newProfile, server, corsProxy, remote }, dump) {
  withoutCors(server)
  const [a, b] = [await newProfile(), await newProfile()]
  const read = ({ page }) => contentsOf((sql) => query(page, sql))
  for (const { page } of [a, b]) await openIn(page, { remote: { ...remote, corsProxy } })

  await exec(a.page, dump)
  await sync(a.page, b.page)
  const received = await read(b)
  expect(received).toEqual(await read(a))

  for (const { context } of [a, b]) await context.setOffline(true)
  server.requests.length = 0
  const { commit } = await exec(a.page, "UPDATE Customer SET City = 'Oslo' WHERE CustomerId = 1")
  await exec(a.page, "UPDATE Customer SET City = 'Lima' WHERE CustomerId = 2")
  await exec(b.page, "UPDATE Customer SET Email = 'one@example.com' WHERE CustomerId = 1")
  await exec(b.page, "UPDATE Customer SET City = 'Kyiv' WHERE CustomerId = 3")
  expect(await a.page.evaluate(() => failure(db.sync()))).toMatchObject({ code: 'NETWORK' })
  expect(server.requests).toEqual([])

  for (const profile of [a, b]) await openIn(await profile.reopen())
  expect(await sync(a.page, b.page)).toMatchObject({ status: 'merged', conflicts: [] })
  await sync(a.page)
  expect(await headOf(a.page)).toBe(await headOf(b.page))
  for (const { page } of [a, b]) {
    expect(await query(page, 'SELECT City, Email FROM Customer WHERE CustomerId <= 3')).toMatchObject([
      { City: 'Oslo', Email: 'one@example.com' },
      { City: 'Lima' },
      { City: 'Kyiv' },
    ])
    expect(await problemsOf(page)).toEqual([])
  }

  const clone = await server.clone('store')
  await git(clone, 'fsck', '--strict')
  expect(await git(clone, 'show', '--numstat', '--format=', commit)).toMatch(/^1\t1\t\S+\.jsonl$/)

  await b.page.evaluate(() => {
    window.cities = []
    db.live('SELECT City FROM Customer WHERE CustomerId = 3', [], ([{ City }]) => cities.push(City))
  })
  const file = join(clone, await git(clone, 'grep', '-l', 'Kyiv'))
  writeFileSync(file, readFileSync(file, 'utf8').replace('Kyiv', 'Łódź'))
  await git(clone, 'commit', '-am', 'Move a customer')
  await git(clone, 'push')
  await sync(b.page)
  await expect.poll(() => b.page.evaluate(() => cities)).toEqual(['Kyiv', 'Łódź'])
  return received
}
