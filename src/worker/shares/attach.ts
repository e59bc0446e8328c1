import { refsUnder } from '../core/refs.ts'
import { perStore, type Store } from '../core/store.ts'
import { MAIN } from '../format/manifest.ts'
import type { Oid } from '../git/object.ts'
import type { Replica } from '../replica/replica.ts'
import { type SqlDatabase, withDatabase } from '../sql/database.ts'
import { quoteName } from '../sql/tokens.ts'
import type { TenantState } from '../state/tenant-state.ts'

export const SHARES = 'refs/shares/'

interface Mirrors {
  /** The refs that `shares` was read from. */
  refs: ReadonlyMap<string, Oid> | undefined
  shares: [name: string, commit: Oid][]
  /** One database for each share's commit, which every tenant's database attaches. */
  readonly databases: Map<Oid, SqlDatabase>
}

const mirrorsOf = perStore((store): Mirrors => {
  const databases = new Map<Oid, SqlDatabase>()
  store.closing.addEventListener('abort', () => {
    for (const db of databases.values()) db.close()
  })
  return { refs: undefined, shares: [], databases }
})

const attached = new WeakMap<Replica, Mirrors['shares']>()

/** Makes a database's attached shares those that the store has now. No transaction may be open on it. */
export async function attachShares(store: Store, replica: Replica): Promise<void> {
  const mirrors = mirrorsOf(store)
  if (mirrors.refs !== store.storage.refs) {
    mirrors.refs = store.storage.refs
    mirrors.shares = refsUnder(mirrors.refs, SHARES)
  }
  const { shares, databases } = mirrors
  const current = attached.get(replica) ?? []
  if (current.length + shares.length === 0 || current.join() === shares.join()) return
  attached.set(replica, [])
  for (const [name] of current) replica.db.exec(`DETACH ${quoteName(name)}`)
  for (const [commit, mirror] of databases) {
    if (shares.some(([, wanted]) => wanted === commit)) continue
    mirror.close()
    databases.delete(commit)
  }
  for (const share of shares) {
    const [name, commit] = share
    const mirror = databases.get(commit) ?? (await openMirror(store, commit))
    databases.set(commit, mirror)
    replica.db.run(`ATTACH ? AS ${quoteName(name)}`, [mirror.file])
    attached.get(replica)?.push(share)
  }
}

async function openMirror(store: Store, commit: Oid): Promise<SqlDatabase> {
  const { db } = await store.pool.build((await (await store.states.at(commit)).tenant(MAIN)) as TenantState)
  const image = withDatabase(db, () => {
    db.exec('CREATE TABLE "offshoot page" (x)')
    db.exec('DROP TABLE "offshoot page"')
    return db.export()
  })
  // SQLite reads but never writes a file whose header asks for a later version to write it. An empty file has no
  // header, hence the table above.
  image[18] = 3
  return store.sqlite.open(image)
}
