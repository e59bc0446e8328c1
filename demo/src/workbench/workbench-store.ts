import type { Database } from 'offshoot'
import { Signal } from '../../../src/devtools/state/signal.ts'
import { eraseStore, openStore } from '../state/stores.ts'
import { addSample } from './sample.ts'

async function openWorkbench(withSample: boolean): Promise<Database> {
  const db = await openStore('workbench', 'You')
  // Of two tabs that open a new store, one alone gets true.
  if ((await db.kv.setnx('started', true)) && withSample) await addSample(db)
  return db
}

export const workbenchStore = new Signal(openWorkbench(true))

export async function resetWorkbench(db: Database, withSample: boolean): Promise<void> {
  workbenchStore.set(eraseStore('workbench', db).then(() => openWorkbench(withSample)))
}
