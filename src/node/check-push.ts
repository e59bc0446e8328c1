import { OffshootError } from '../api/error.ts'
import type { Oid } from '../git/formats/object.ts'
import { receivePack } from '../git/formats/pack-receiver.ts'
import { HEADS, TAGS } from '../git/formats/ref-names.ts'
import { Draft } from '../git/repo/draft.ts'
import { peel } from '../git/repo/objects.ts'
import { isPruneOf } from '../git/repo/rewritten.ts'
import { openDirectoryStorage } from '../git/storage/disk/open.ts'
import { memoryStorage } from '../git/storage/memory/storage.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import { stop } from '../tables/state/problem.ts'
import { diffRows } from '../tables/state/row-diff.ts'
import { changedTenants } from '../tables/state/state.ts'
import type { Store } from '../worker/core/store.ts'
import { openEngine } from '../worker/engine.ts'
import { inspect } from '../worker/features/repository/inspect.ts'
import { checkCommit } from '../worker/features/sync/sync-host.ts'
import { sqliteFromDisk } from './sqlite.ts'

/** Rejects with what a device would say on pulling this push from the repository in `dir`. It writes nothing there. */
export async function checkPush(dir: string, updates: readonly RefUpdate[], pack: Uint8Array): Promise<void> {
  const disk = await openDirectoryStorage(dir)
  const chunks = async function* () {
    yield pack
  }
  const received = pack.length > 0 ? await receivePack(chunks(), disk) : undefined
  const tips = updates.flatMap(({ to }) => to ?? [])
  await received?.check(tips, (oid) => disk.has(oid), disk.shallow)

  const read = (oid: Oid) => (received?.objects ?? disk).read(oid)
  const has = async (oid: Oid) => (await read(oid)) !== undefined
  const storage = Object.assign(memoryStorage(), { read, has, shallow: disk.shallow })
  const { store, close } = await openEngine({ storage, sqlite: await sqliteFromDisk(), storeId: dir })
  try {
    for (const update of updates) {
      const { name, from, to } = update
      if (name.startsWith(HEADS)) await checkContinues(store, update, [`${HEADS}main`, HEADS + disk.head])
      if (!to || !(name.startsWith(HEADS) || name.startsWith(TAGS))) continue
      const tip = await peel(store.objects, to)
      await checkCommit(store, tip)
      const since = name.startsWith(HEADS) && from ? from : disk.refs.get(HEADS + disk.head)
      await readChangedRows(store, since, tip).catch(async (error) => {
        // Reading the tree as an edit by hand is slower, and finds the file and line.
        const { tree } = await store.objects.commit(tip)
        for (const problem of (await inspect(store, { draft: new Draft(store.objects), tree, since })).problems)
          stop(problem)
        throw error
      })
    }
  } finally {
    await close()
  }
}

/** Every device on a branch that was rewritten stops with `REWRITTEN`. */
async function checkContinues(
  { storage, history, objects }: Store,
  { name, from, to }: RefUpdate,
  main: readonly string[],
) {
  const continues = async (old: Oid, tip: Oid) =>
    (await storage.has(old)) && ((await history.isAncestor(old, tip)) || (await isPruneOf(history, objects, old, tip)))
  if (!from || (to ? await continues(from, to) : !main.includes(name))) return
  throw new OffshootError('REWRITTEN', `The push would drop commits from ${name}, which devices have. Merge instead.`)
}

/** A device takes a commit that Offshoot made on trust, and would find an unreadable row only when it next reads. */
async function readChangedRows({ states }: Store, since: Oid | undefined, tip: Oid): Promise<void> {
  const after = await states.at(tip)
  const before = await states.at(since).catch(() => states.empty)
  for (const name of await changedTenants(before, after)) {
    const [old, tenant] = [await before.tenantOrNew(name), await after.tenant(name)]
    if (!tenant || tenant.locked) continue
    const base = old.locked || !old.schema.equals(tenant.schema) ? tenant.emptied() : old
    for (const table of tenant.schema.tables) {
      if ((await base.folder(table)) === (await tenant.folder(table))) continue
      await diffRows(table, { files: await base.files(table) }, { files: await tenant.files(table) })
    }
  }
}
