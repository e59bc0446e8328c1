import type { Database, SyncOptions } from 'offshoot'
import { asOffshootError } from '../state/errors.ts'

/** Fetches, and says whether the remote and this branch both have commits, but none in common. */
export async function isUnrelated(db: Database, options: SyncOptions): Promise<boolean> {
  try {
    await db.fetch(options)
  } catch (error) {
    if (asOffshootError(error)?.details.syncedUrl) return true
    throw error
  }
  const { ahead, behind } = await db.status()
  return ahead > 0 && behind > 0 && (await db.log({ limit: ahead + 1 })).length === ahead
}
