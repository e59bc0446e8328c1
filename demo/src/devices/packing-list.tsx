import type { Database } from 'offshoot'
import { useQuery } from 'offshoot/react'
import { useState } from 'react'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { Empty } from '../ui/empty.tsx'
import { Form } from '../ui/form.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { addItem, type Item, packItem, removeItem, renameItem } from './list-store.ts'
import { PackingItem } from './packing-item.tsx'

export function PackingList({ db }: { db: Database }) {
  const { rows, loading, error } = useQuery<Item>('SELECT * FROM items ORDER BY id')
  const [title, setTitle] = useState('')
  const write = useAction()

  function add() {
    if (!title.trim()) return
    setTitle('')
    write.run(() =>
      addItem(db, title.trim()).catch((failure) => {
        setTitle(title)
        throw failure
      }),
    )
  }

  return (
    <div className="packing">
      <ul aria-label="Packing list">
        {rows.map((item) => (
          <PackingItem
            key={item.id}
            item={item}
            onPack={(done) => write.run(() => packItem(db, item, done))}
            onRename={(renamed) => write.run(() => renameItem(db, item, renamed))}
            onRemove={() => write.run(() => removeItem(db, item))}
          />
        ))}
      </ul>
      {!loading && !error && rows.length === 0 && <Empty title="Nothing to pack">Add the first thing below.</Empty>}
      <ErrorNotice error={write.error ?? error} />
      <Form className="row add" onSubmit={add}>
        <input
          className="grow"
          aria-label="New item"
          placeholder="Something to pack"
          value={title}
          onChange={(event) => setTitle(event.target.value)}
        />
        <Button type="submit">Add</Button>
      </Form>
    </div>
  )
}
