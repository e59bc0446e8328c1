import { OffshootError } from '../../api/error.ts'
import type { Migration } from '../../api/schema.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Rooted } from '../../git/repo/paths.ts'
import { migrationsBesides, migrationsFolder } from '../../tables/schema/migration-files.ts'
import type { Store } from './store.ts'
import { perStore } from './store.ts'

/** The migrations in these commits that the app has not named. */
export async function unknownMigrations({ objects, knownMigrations }: Store, commits: readonly Oid[]) {
  const found = new Map<string, Pick<Migration, 'id' | 'breaking'>>()
  for (const commit of commits) {
    const { tree } = await objects.commit(commit)
    for (const migration of await migrationsBesides({ objects, tree }, knownMigrations ?? []))
      found.set(migration.id, migration)
  }
  return [...found.values()]
}

/** The last migrations folder that was found harmless. Every write asks. */
const lastChecked = perStore<{ folder?: Oid | undefined }>(() => ({}))

/** The ids of a tree's breaking migrations that bind this store, since it was opened with a list that lacks them. */
export async function breakingMigrations(store: Store, root: Rooted): Promise<string[]> {
  if (!store.knownMigrations) return []
  const folder = await migrationsFolder(root)
  if (folder === lastChecked(store).folder) return []
  const breaking = (await migrationsBesides(root, store.knownMigrations)).filter(({ breaking }) => breaking)
  if (breaking.length === 0) lastChecked(store).folder = folder
  return breaking.map(({ id }) => id)
}

export async function checkNotOutdated(store: Store, root: Rooted): Promise<void> {
  const migrations = await breakingMigrations(store, root)
  if (migrations.length === 0) return
  const message = `The data has the breaking migration "${migrations[0]}", which this version of the app lacks. Reload or upgrade the app.`
  throw new OffshootError('OUTDATED', message, { migrations })
}
