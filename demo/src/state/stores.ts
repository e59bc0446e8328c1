import { type Database, deleteStore, OffshootError, type OpenOptions, open, type RemoteOptions } from 'offshoot'
import { announceChange } from './changes.ts'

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

export const failedWith = (error: unknown, code: OffshootError['code']): boolean =>
  error instanceof OffshootError && error.code === code

/** The old remote goes only once the new one has passed the library's checks. */
export async function setOrigin(db: Database, remote: RemoteOptions): Promise<void> {
  try {
    await db.remotes.add('origin', remote)
  } catch (error) {
    if (!failedWith(error, 'EXISTS')) throw error
    await db.remotes.remove('origin')
    await db.remotes.add('origin', remote)
  }
}
