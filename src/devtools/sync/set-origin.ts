import type { Database, RemoteOptions } from 'offshoot'
import { failedWith } from '../state/errors.ts'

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
