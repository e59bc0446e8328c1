import { OffshootError } from '../api/error.ts'
import { StaleRefError } from '../git/storage/storage.ts'
import { pause } from './waiting.ts'

const MAX_ATTEMPTS = 24

/** Another device moved the remote's refs during this call. */
export class RaceError extends OffshootError {
  constructor(url: string) {
    super('REJECTED', `Another device pushed to ${url} at the same time. Sync, and try again.`, { url })
  }
}

/** Starts `attempt` afresh when another device or tab got in first, after a random wait that spreads the rivals out. */
export async function retryRaces<T>(signal: AbortSignal | undefined, attempt: () => Promise<T>): Promise<T> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt()
    } catch (error) {
      if (!(error instanceof RaceError || error instanceof StaleRefError) || attempts === MAX_ATTEMPTS) throw error
      await pause(Math.random() * Math.min(50 * 2 ** attempts, 2000), signal)
    }
  }
}
