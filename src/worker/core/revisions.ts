import { invalid, OffshootError } from '../../api/error.ts'
import type { Rev } from '../../api/history.ts'
import type { Oid } from '../../git/formats/object.ts'
import { HEADS, REMOTES, TAGS } from '../../git/formats/ref-names.ts'
import { peel } from '../../git/repo/objects.ts'
import { ShallowError } from '../../git/repo/shallow-error.ts'
import { dateOf } from '../../git/repo/stamp.ts'
import type { Batch } from './batch.ts'
import type { Caller, Store } from './store.ts'

/** The head of the caller's branch. Only the default branch may lack one. */
export function headOf({ store, scope: { branch } }: Caller, batch?: Batch): Oid | undefined {
  const head = batch ? batch.ref(HEADS + branch) : store.storage.refs.get(HEADS + branch)
  if (head !== undefined || branch === store.defaultBranch) return head
  const message = `There is no branch "${branch}". Make it with db.branches.create(), or get it with pull() on this handle.`
  throw new OffshootError('NOT_FOUND', message, { branch })
}

/** The commit that the caller's handle shows. */
export async function shownCommit(caller: Caller): Promise<Oid | undefined> {
  const { at, ...scope } = caller.scope
  return at === undefined ? headOf(caller) : resolve({ store: caller.store, scope }, at)
}

export async function parentsOf(store: Store, oid: Oid): Promise<readonly Oid[]> {
  if (store.storage.shallow.has(oid)) throw new ShallowError()
  return store.history.parents(oid)
}

/** A time stands for the last commit of the caller's branch at that time. */
export async function resolve(caller: Caller, rev: Rev): Promise<Oid> {
  const { store } = caller
  if (rev instanceof Date && !Number.isNaN(rev.getTime())) {
    for (let oid = await shownCommit(caller); oid !== undefined; [oid] = await parentsOf(store, oid)) {
      if (dateOf(await store.objects.commit(oid), store.now()) <= rev.getTime()) return oid
    }
    throw new OffshootError(
      'NOT_FOUND',
      `The branch "${caller.scope.branch}" has no commit as old as ${rev.toISOString()}.`,
    )
  }
  const [, name, steps = ''] = (typeof rev === 'string' && /^([^~^]+)((?:[~^]\d*)*)$/.exec(rev)) || []
  if (!name) throw invalid('A revision is a commit id, a branch, a snapshot, one of those with ~n, or a Date.')
  let oid = await lookUp(caller, name)
  for (const [, mark, digits] of steps.matchAll(/([~^])(\d*)/g)) {
    const count = Number(digits || 1)
    if (mark === '^' && count > 0) oid &&= (await parentsOf(store, oid))[count - 1]
    for (let i = 0; mark === '~' && i < count && oid; i++) [oid] = await parentsOf(store, oid)
  }
  if (oid) return oid
  throw new OffshootError('NOT_FOUND', `There is no commit, branch or snapshot "${rev}".`, { rev })
}

async function lookUp(caller: Caller, name: string): Promise<Oid | undefined> {
  const { storage, objects } = caller.store
  if (name === 'HEAD') return shownCommit(caller)
  const ref = [HEADS, TAGS, REMOTES, ''].map((prefix) => storage.refs.get(prefix + name)).find(Boolean)
  if (ref) return peel(objects, ref)
  if (!/^[0-9a-f]{4,40}$/i.test(name)) return undefined
  const commits: Oid[] = []
  for (const oid of await storage.expand(name.toLowerCase())) {
    if ((await objects.read(oid))?.type === 'commit') commits.push(oid)
  }
  if (commits.length > 1) throw invalid(`Several commits begin with ${name}. Give more of the id.`)
  if (commits.length === 0 && storage.shallow.size > 0) throw new ShallowError()
  return commits[0]
}
