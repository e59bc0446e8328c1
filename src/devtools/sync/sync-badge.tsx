import type { Database } from 'offshoot'
import { useCallback, useEffect } from 'react'
import { announceChange } from '../state/changes.ts'
import { useRead } from '../state/use-read.ts'
import { count } from '../ui/wording.ts'

const POLL_MS = 2000

async function describe(db: Database): Promise<[tone: string, text: string]> {
  if ((await db.remotes.list()).length === 0) return ['', 'No remote']
  const { ahead, behind, lastSyncAt, unknownMigrations } = await db.status()
  const facts = [
    !navigator.onLine && 'Offline',
    ahead > 0 && count(ahead, 'unsent commit'),
    behind > 0 && `${behind.toLocaleString('en')} to merge`,
    unknownMigrations.length > 0 && count(unknownMigrations.length, 'unknown migration'),
  ].filter(Boolean)
  if (facts.length > 0) return ['warn', facts.join(' · ')]
  return lastSyncAt ? ['good', 'In sync'] : ['', 'Never synced']
}

/** It only looks, and starts no sync of its own. */
export function SyncBadge({ db }: { db: Database }) {
  const { value: [tone, text] = [] } = useRead(useCallback(() => describe(db), [db]))

  // The app's pushes and fetches make no commit, so `watch` does not tell of them.
  useEffect(() => {
    const look = async () => (await describe(db))[1] !== text && announceChange()
    const timer = setInterval(() => document.hidden || look().catch(() => {}), POLL_MS)
    return () => clearInterval(timer)
  }, [db, text])

  return text && <span className={`status ${tone}`}>{text}</span>
}
