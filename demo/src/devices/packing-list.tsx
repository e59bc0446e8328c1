import type { Database } from 'offshoot'
import { useQuery } from 'offshoot/react'
import { useState } from 'react'
import { type Undo, UndoButtons } from '../../../src/devtools/history/undo.tsx'
import { useAction } from '../../../src/devtools/state/use-action.ts'
import { Button } from '../../../src/devtools/ui/button.tsx'
import { Empty } from '../../../src/devtools/ui/empty.tsx'
import { Form } from '../../../src/devtools/ui/form.tsx'
import { ErrorNotice } from '../../../src/devtools/ui/notice.tsx'
import { addItem, changeQuantity, type Item, packItem, removeItem, renameItem } from './list-store.ts'
import { PackingItem } from './packing-item.tsx'

export function PackingList({ db, undo }: { db: Database; undo: Undo }) {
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
            onCount={(by) => write.run(() => changeQuantity(db, item, by))}
            onRemove={() => write.run(() => removeItem(db, item))}
          />
        ))}
      </ul>
      {!loading && !error && rows.length === 0 && <Empty title="Nothing to pack">Add the first thing below.</Empty>}
      <ErrorNotice error={write.error ?? error} />
      <UndoButtons undo={undo} />
      <Form className="row add" onSubmit={add}>
        <input
          className="grow"
          aria-label="New item"
          placeholder="Something to pack"
          data-saved={title === ''}
          value={title}
          onChange={(event) => setTitle(event.target.value)}
        />
        <Button type="submit">Add</Button>
      </Form>
    </div>
  )
}
