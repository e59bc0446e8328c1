import type { Database, Migration } from 'offshoot'
import { openStore } from '../state/stores.ts'

export interface Item {
  id: string
  title: string
  done: number
  quantity: number
}

export interface Device {
  readonly name: string
  readonly db: Database
}

/** Both devices run these by themselves, and a sync sees that they are the same changes. */
const migrations: Migration[] = [
  {
    id: 'packing-list',
    sql: `CREATE TABLE items (id TEXT PRIMARY KEY DEFAULT (uuid7()), title TEXT NOT NULL, done INTEGER NOT NULL DEFAULT 0);
      INSERT INTO items VALUES ('001', 'Tent', 1), ('002', 'Sleeping bags', 0), ('003', 'Trail map', 0)`,
  },
  {
    id: 'quantity',
    sql: 'ALTER TABLE items ADD COLUMN quantity INTEGER NOT NULL DEFAULT 1',
    merge: { 'items.quantity': 'sum' },
  },
]

let devices: Promise<Device[]> | undefined

/** Two stores that share nothing but a remote. */
export function openDevices(): Promise<Device[]> {
  devices ??= Promise.all(
    ['Laptop', 'Phone'].map(async (name) => ({ name, db: await openStore(name.toLowerCase(), name, { migrations }) })),
  )
  return devices
}

export const addItem = (db: Database, title: string) =>
  db.exec('INSERT INTO items (title) VALUES (?)', [title], { message: `Add ${title}` })

export const renameItem = (db: Database, item: Item, title: string) =>
  db.exec('UPDATE items SET title = ? WHERE id = ?', [title, item.id], { message: `Rename ${item.title} to ${title}` })

export const packItem = (db: Database, { id, title }: Item, done: boolean) =>
  db.exec('UPDATE items SET done = ? WHERE id = ?', [done, id], { message: `${done ? 'Pack' : 'Unpack'} ${title}` })

export const changeQuantity = (db: Database, { id, title }: Item, by: 1 | -1) =>
  db.exec('UPDATE items SET quantity = quantity + ? WHERE id = ?', [by, id], {
    message: `${title}: one ${by > 0 ? 'more' : 'fewer'}`,
  })

export const removeItem = (db: Database, { id, title }: Item) =>
  db.exec('DELETE FROM items WHERE id = ?', [id], { message: `Remove ${title}` })
