'use client'

import { OffshootProvider, useDatabase, useField, useQuery } from 'offshoot/react'
import { useState } from 'react'
import { opening } from './db.js'

export default function Page() {
  return (
    <OffshootProvider db={opening}>
      <Notes />
    </OffshootProvider>
  )
}

function Notes() {
  const db = useDatabase()
  const [filter, setFilter] = useState('')
  const [status, setStatus] = useState('')
  const { rows, error } = useQuery('SELECT id FROM notes WHERE instr(text, ?) ORDER BY id', [filter], {
    keepPrevious: true,
  })
  const report = (work) => work.then(setStatus, (failure) => setStatus(failure.message))

  async function sync(form) {
    await db.remotes.add('origin', { url: form.get('url') })
    return `Synced: ${(await db.sync()).status}`
  }

  async function download() {
    const href = URL.createObjectURL(new Blob([await db.export({ format: 'csv' })]))
    Object.assign(document.createElement('a'), { href, download: 'notes.csv' }).click()
    return 'Exported'
  }

  if (!db) return <p>{error?.message ?? 'Opening…'}</p>
  return (
    <main>
      <form action={(form) => db.insert('notes', { text: form.get('text') })}>
        <input name="text" aria-label="New note" placeholder="New note" required />
        <button type="submit">Add</button>
      </form>
      <input aria-label="Filter" placeholder="Filter" onChange={(event) => setFilter(event.target.value)} />
      <ul>
        {rows.map(({ id }) => (
          <Note key={id} id={id} />
        ))}
      </ul>
      <form action={(form) => report(sync(form))}>
        <input name="url" aria-label="Git remote" placeholder="Git remote" required />
        <button type="submit">Sync</button>
      </form>
      <button type="button" onClick={() => report(download())}>
        Export
      </button>
      <button type="button" onClick={() => report(db.verify().then(({ problems }) => problems.join() || 'Intact'))}>
        Verify
      </button>
      <output>{status}</output>
    </main>
  )
}

function Note({ id }) {
  const [text, setText] = useField('notes', id, 'text')
  return (
    <li>
      <input aria-label="Note" value={text} onChange={(event) => setText(event.target.value)} />
    </li>
  )
}
