import { resolve } from 'node:path'
import type { Scope } from '../api/connection.ts'
import type { Database } from '../api/database.ts'
import { hasCode, invalid, reworded } from '../api/error.ts'
import type { Tables } from '../api/records.ts'
import { createDatabase } from '../client/handle.ts'
import { entriesOf, toDiskError } from '../git/storage/disk/disk.ts'
import { type DirectoryStorage, openDirectoryStorage } from '../git/storage/disk/open.ts'
import { MAIN } from '../tables/format/manifest.ts'
import type { Store } from '../worker/core/store.ts'
import { openEngine } from '../worker/engine.ts'
import { DETACHED, pinDetached } from './detached.ts'
import { gitAuthor } from './git-author.ts'
import { keepAlive } from './keep-alive.ts'
import type { OpenOptions } from './open-options.ts'
import { inOwnRealm } from './own-realm.ts'
import { sqliteFromDisk } from './sqlite.ts'

/** An open repository, with the parts behind its handle. */
export interface Directory<S = Tables> {
  readonly db: Database<S>
  readonly store: Store
  readonly storage: DirectoryStorage
}

export async function openDirectory<S = Tables>(dir: string, options: OpenOptions = {}): Promise<Directory<S>> {
  if (typeof dir !== 'string' || dir === '') throw invalid('open() takes the path of a folder.')
  const sqlite = await sqliteFromDisk()
  const storage = await openStorage(dir, options)
  const { head, detachedAt } = storage
  const author = options.author ?? (await gitAuthor(dir))
  const engine = await openEngine(
    { storage, sqlite, storeId: resolve(dir), defaultBranch: head },
    { author, remote: options.remote },
  )
  const scope: Scope = { branch: detachedAt ? DETACHED : head, tenant: MAIN }
  const db = createDatabase<S>(
    inOwnRealm(keepAlive(detachedAt ? pinDetached(engine, detachedAt, head) : engine)),
    scope,
  )
  try {
    if (options.migrations) await db.migrate(options.migrations)
  } catch (error) {
    await db.close()
    throw error
  }
  return { db, store: engine.store, storage }
}

export function isEmptyFolder(dir: string): boolean {
  try {
    return entriesOf(dir).length === 0
  } catch (error) {
    throw toDiskError(error)
  }
}

async function openStorage(dir: string, { create, bare }: OpenOptions): Promise<DirectoryStorage> {
  try {
    return await openDirectoryStorage(dir, { create: create ?? isEmptyFolder(dir), bare })
  } catch (error) {
    if (!hasCode(error, 'NOT_FOUND') || create !== undefined) throw error
    const message = `${error.message} The folder has other files, so pass { create: true } to make one there.`
    throw reworded(error, message)
  }
}
