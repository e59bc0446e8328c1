// Writes today's format into a new folder: npx tsx test/support/make-fixture.ts test/fixtures/format-N
// A released format's fixture is never made again, since its point is that it was written by that release.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { gzipSync } from 'node:zlib'
import { git, startGitServer } from './git-server.ts'
import { dumpDatabase } from './indexeddb-dump.ts'
import { builtPackage } from './package.ts'
import { Profile } from './profile.ts'
import { servePackage } from './site.ts'

async function fill(url) {
  const sql = `CREATE TABLE people (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, note);
    CREATE TABLE pets (owner REFERENCES people, name TEXT COLLATE NOCASE, PRIMARY KEY (owner, name)) WITHOUT ROWID;
    CREATE TABLE cells (value); CREATE TABLE numbers (n INTEGER PRIMARY KEY);
    CREATE VIEW names AS SELECT name FROM people; PRAGMA user_version = 4`
  const db = await offshoot.open('fixture', {
    author: { name: 'Fixture', email: 'fixture@example.com' },
    remote: { url },
    migrations: [
      { id: '001-Start', sql },
      {
        id: '002-stock',
        sql: 'CREATE TABLE stock (n INTEGER); INSERT INTO stock VALUES (10)',
        merge: { 'stock.n': 'sum' },
        breaking: true,
      },
    ],
  })
  await db.sync()
  await db.prune()
  await db.exec(`INSERT INTO people (name) VALUES ('Ann');
    INSERT INTO cells VALUES (1), (1.0), (9223372036854775807), ('é'), (x'00ff'), (NULL), (9e999);
    WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 3000) INSERT INTO numbers SELECT n FROM c`)
  await db.snapshots.create('first')
  for (const [name, key] of [['Acme'], ['secret', 'old key']]) {
    await db.tenants.create(name, { key })
    await db.tenant(name, { key }).insert('people', { name: `In ${name}` })
    await db.tenant(name, { key }).files.put('a/b.txt', name)
    await db.tenant(name, { key }).kv.set('k', [name, 1n])
  }
  await db.tenants.rotateKey('secret', 'old key', 'new key')
  await db.exec('ALTER TABLE people RENAME note TO remark; ALTER TABLE people ADD age DEFAULT 7')
  for (const format of ['json', 'yaml', 'markdown']) {
    await db.collections.create(format, { format, schema: { required: ['body'] } })
    await db.collection(format).insert({ id: 'One', body: 'Text\n' })
  }
  await db.schema.createView('total', 'SELECT sum(n) AS n FROM numbers', { materialized: true })
  await db.branches.create('feature/x')
  const branch = db.branch('feature/x')
  const labels = `CREATE TABLE labels (id TEXT PRIMARY KEY DEFAULT (uuid7()), person REFERENCES people, text);
    INSERT INTO labels (person) SELECT id FROM people`
  for (const [side, name] of [
    [branch, 'Bo'],
    [db, 'Cy'],
  ]) {
    await side.insert('pets', { owner: (await side.insert('people', { name })).id, name: `${name}'s cat` })
    await side.update('people', 1, { remark: name })
    await side.migrate([{ id: '003-labels', sql: labels }])
    await new Promise((resolve) => setTimeout(resolve, 50))
  }
  await db.merge('feature/x')
  await db.exec("INSERT INTO people (name) VALUES ('Gone'); DELETE FROM people WHERE name = 'Gone'")
  await branch.update('people', 2, { remark: 'Edited under its old number' })
  await branch.exec("UPDATE labels SET text = 'Edited under its old id' WHERE person = 1")
  for (const side of [branch, db]) await side.exec('UPDATE stock SET n = n - 1')
  await db.sync()
  await branch.sync()
  await db.shares.add('mirror', { url })
  await db.compact()
  // What follows is only on the device, and only in its journal.
  await db.branches.create('draft')
  await db.branches.create('other')
  for (const name of ['draft', 'other']) await db.branch(name).update('people', 1, { age: name })
  await db.branch('draft').merge('other', { strategy: 'manual' })
  const pending = await db.branch('draft').pendingMerge()
  await pending.resolve(pending.conflicts[0].id, 'theirs')
  await db.close()
}

const folder = resolve(process.argv[2])
mkdirSync(folder)
const [site, server] = [await servePackage(await builtPackage()), await startGitServer()]
const profile = new Profile(site.url)
try {
  const page = await profile.reopen()
  await page.evaluate(fill, `${server.url}/fixture.git`)
  writeFileSync(join(folder, 'indexeddb.json.gz'), gzipSync(await page.evaluate(dumpDatabase, 'offshoot:fixture')))
  await git(join(server.dir, 'fixture.git'), 'bundle', 'create', '--quiet', join(folder, 'repository.bundle'), '--all')
} finally {
  await Promise.all([profile.dispose(), site.close(), server.close()])
}
