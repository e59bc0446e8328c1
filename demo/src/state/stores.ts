import { type Database, deleteStore, type OpenOptions, open } from 'offshoot'
import { announceChange } from '../../../src/devtools/state/changes.ts'

const PREFIX = 'offshoot-demo-'

export async function openStore(name: string, author: string, options?: OpenOptions): Promise<Database> {
  const db = await open(PREFIX + name, { author: { name: author, email: `${name}@example.com` }, ...options })
  db.watch(announceChange)
  return db
}

export async function eraseStore(name: string, db: Database): Promise<void> {
  await db.close()
  await deleteStore(PREFIX + name)
}
