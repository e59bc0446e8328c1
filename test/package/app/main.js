import { open } from 'offshoot'

const remote = { url: new URLSearchParams(location.search).get('remote') }
const db = await open('first', { remote })
await db.exec('CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT)')
const live = new Promise((resolve, reject) => {
  db.live('SELECT count(*) AS n FROM notes', [], ([{ n }]) => n > 0 && resolve(n), reject)
})
await db.insert('notes', { text: 'hello' })
const queried = await db.query('SELECT * FROM notes')
await window.beforeSync()

await db.sync()
const other = await open('second', { remote })
await other.sync()
window.finish({ queried, live: await live, synced: await other.find('notes'), isolated: crossOriginIsolated })
