import { parseCommit } from '../../src/git/formats/commit.ts'
import { Tree } from '../../src/git/formats/tree.ts'
import { syncHost } from '../../src/worker/features/sync/sync-host.ts'

export const headOf = (db, branch = 'main'): string => db.storage.refs.get(`refs/heads/${branch}`)

/** Copies a commit from another store with no network, and points `name` at it. */
export async function copyCommit(db, other, head, name = 'refs/remotes/peer/main') {
  const objects = []
  const wanted = new Set<string>([head])
  for (const oid of wanted) {
    if (await db.storage.has(oid)) continue
    const { type, bytes } = await other.storage.read(oid)
    objects.push({ oid, type, bytes })
    if (type === 'tree') for (const entry of Tree.parse(bytes).entries) wanted.add(entry.oid)
    if (type === 'commit') for (const next of [parseCommit(bytes).tree, ...parseCommit(bytes).parents]) wanted.add(next)
  }
  await db.storage.write({ objects, refs: [{ name, from: db.storage.refs.get(name) ?? null, to: head }] })
}

/** Merges a commit from another store as a sync does, or as a branch. */
export async function mergeFrom(db, other, head, { strategy = undefined, asBranch = false } = {}) {
  await copyCommit(db, other, head)
  if (asBranch) return db.merge('peer/main', { strategy })
  return syncHost(db.store).merge('main', head, { strategy, label: 'peer/main' })
}

/** Merges another store's head. */
export const take = (db, other, options?) => mergeFrom(db, other, headOf(other), options)
