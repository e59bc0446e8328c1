import { like } from 'drizzle-orm'
import type { Database } from 'offshoot'
import { drizzle } from 'offshoot/drizzle'
import { OffshootProvider, useField, useQuery } from 'offshoot/react'
import { useMemo, useState } from 'react'
import { notes } from './schema.ts'

export function App({ db }: { db: Database }) {
  const [status, setStatus] = useState('')
  const report = (work: Promise<string>) => work.then(setStatus, (error) => setStatus(error.message))

  async function sync(form: FormData) {
    await db.remotes.add('origin', { url: String(form.get('url')) })
    return `Synced: ${(await db.sync()).status}`
  }

  async function download() {
    const href = URL.createObjectURL(new Blob([(await db.export({ format: 'csv' })) as BlobPart]))
    Object.assign(document.createElement('a'), { href, download: 'notes.csv' }).click()
    return 'Exported'
  }

  return (
    <OffshootProvider db={db}>
      <Notes db={db} />
      <form action={(form) => report(sync(form))}>
        <input name="url" aria-label="Git remote" placeholder="Git remote" required />
        <button type="submit">Sync</button>
      </form>
      <button type="button" onClick={() => report(download())}>
        Export
      </button>
      <output>{status}</output>
    </OffshootProvider>
  )
}

function Notes({ db }: { db: Database }) {
  const orm = useMemo(() => drizzle(db), [db])
  const [filter, setFilter] = useState('')
  const query = orm
    .select()
    .from(notes)
    .where(like(notes.text, `%${filter}%`))
    .orderBy(notes.id)
  const { rows } = useQuery(query, undefined, { keepPrevious: true })
  return (
    <>
      <form action={async (form) => void (await orm.insert(notes).values({ text: String(form.get('text')) }))}>
        <input name="text" aria-label="New note" placeholder="New note" required />
        <button type="submit">Add</button>
      </form>
      <input aria-label="Filter" placeholder="Filter" onChange={(event) => setFilter(event.target.value)} />
      <ul>
        {rows.map(({ id }) => (
          <Note key={id} id={id} />
        ))}
      </ul>
    </>
  )
}

function Note({ id }: { id: string }) {
  const [text, setText] = useField('notes', id, 'text')
  return (
    <li>
      <input aria-label="Note" value={text} onChange={(event) => setText(event.target.value)} />
    </li>
  )
}
