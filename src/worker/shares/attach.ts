import type { Oid } from '../../git/formats/object.ts'
import { refsUnder } from '../../git/formats/ref-names.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import type { Replica } from '../../tables/replica/replica.ts'
import { type SqlDatabase, withDatabase } from '../../tables/sql/database.ts'
import { fold, quoteName } from '../../tables/sql/tokens.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { perStore, type Store } from '../core/store.ts'

export const SHARES = 'refs/shares/'

/** SQLite's limit. */
export const MOST_ATTACHED = 10

interface Mirrors {
  /** The refs that `shares` was read from. */
  refs: ReadonlyMap<string, Oid> | undefined
  /** Commits by name. */
  shares: ReadonlyMap<string, Oid>
  /** One database for each share's commit, which every tenant's database attaches. */
  readonly databases: Map<Oid, SqlDatabase>
}

const mirrorsOf = perStore((store): Mirrors => {
  const databases = new Map<Oid, SqlDatabase>()
  store.closing.addEventListener('abort', () => {
    for (const db of databases.values()) db.close()
  })
  return { refs: undefined, shares: new Map(), databases }
})

const attached = new WeakMap<Replica, Map<string, Oid>>()

/**
 * Makes a database's attached shares those that the store has now. No transaction may be open on it. A share whose
 * name or place is taken by a database that the user attached in memory waits until that is detached.
 */
export async function attachShares(store: Store, replica: Replica): Promise<void> {
  const { shares, databases } = currentMirrors(store)
  const current = attached.get(replica) ?? new Map<string, Oid>()
  if (current.size === shares.size && [...shares].every(([name, commit]) => current.get(name) === commit)) return
  attached.set(replica, current)
  for (const [name, commit] of current) {
    if (shares.get(name) === commit) continue
    replica.db.exec(`DETACH ${quoteName(name)}`)
    current.delete(name)
  }
  for (const [name, commit] of shares) {
    const taken = replica.db
      .all('SELECT name FROM pragma_database_list WHERE seq > 1')
      .map(([other]) => fold(String(other)))
    if (taken.includes(fold(name)) || taken.length >= MOST_ATTACHED) continue
    const mirror = databases.get(commit) ?? (await openMirror(store, commit))
    databases.set(commit, mirror)
    replica.db.run(`ATTACH ? AS ${quoteName(name)}`, [mirror.file])
    current.set(name, commit)
  }
}

function currentMirrors(store: Store): Mirrors {
  const mirrors = mirrorsOf(store)
  if (mirrors.refs === store.storage.refs) return mirrors
  mirrors.refs = store.storage.refs
  mirrors.shares = refsUnder(mirrors.refs, SHARES)
  for (const [commit, mirror] of mirrors.databases) {
    if ([...mirrors.shares.values()].includes(commit)) continue
    mirror.close()
    mirrors.databases.delete(commit)
  }
  return mirrors
}

/** A database of the main tenant at `commit`, which the caller must close. */
export async function buildShare({ pool, states }: Store, commit: Oid): Promise<Replica> {
  return pool.build((await (await states.at(commit)).tenant(MAIN)) as TenantState)
}

async function openMirror(store: Store, commit: Oid): Promise<SqlDatabase> {
  const { db, file } = await buildShare(store, commit)
  const image = withDatabase(db, () => {
    db.exec('CREATE TABLE "offshoot page" (x)')
    db.exec('DROP TABLE "offshoot page"')
    return file.bytes()
  })
  // SQLite reads but never writes a file whose header asks for a later version to write it. An empty file has no
  // header, hence the table above.
  image[18] = 3
  return store.sqlite.open(image)
}
