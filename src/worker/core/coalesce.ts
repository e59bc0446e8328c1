import type { Commit } from '../../git/formats/commit.ts'
import type { Oid } from '../../git/formats/object.ts'
import { HEADS, refsUnder } from '../../git/formats/ref-names.ts'
import { peel } from '../../git/repo/objects.ts'
import { REPLACEABLE, REPLACEABLE_MS, replaceableRef } from '../../git/repo/replaceable.ts'
import { Lru } from '../../primitives/lru.ts'
import type { Cipher } from '../../tables/format/layout.ts'
import {
  NOTES_HEADER,
  type Numbering,
  pack,
  type Rowid,
  readNotes,
  type TenantNotes,
  unpack,
} from '../../tables/format/notes.ts'
import { State } from '../../tables/state/state.ts'
import { cipherFor } from '../../tables/state/unlock.ts'
import type { Batch } from './batch.ts'
import { type Caller, perStore, type Store } from './store.ts'

/** How this `open()` made a commit that a later write may replace. */
interface Run {
  readonly word: string
  readonly at: number
  /** The refs as they were before the commit, so that none of them can hold it. */
  readonly refs: ReadonlyMap<string, Oid>
}

/** By commit. A batch that fails leaves entries here, which do no harm, since no branch has their commits. */
const runs = perStore(() => new Lru<Oid, Run>(4096))

/**
 * Takes `next`, which is the last object in the batch's draft, and returns the commit that the branch should move to:
 * one that stands for both `next` and its parent if they are of one run, or else `next` itself.
 */
export async function coalesce(caller: Caller, batch: Batch, next: State, word: string): Promise<State> {
  const { store, scope } = caller
  const ref = replaceableRef(scope.branch)
  const { refs } = store.storage
  // A push has just ended the run, and moving the ref would make this write lose its compare-and-swap.
  if (!batch.moves.some((move) => move.ref === ref) && refs.get(ref) !== batch.ref(ref)) return next

  const head = batch.ref(HEADS + scope.branch)
  const replaces = head && batch.ref(ref) === head && (await mayReplace(caller, head, word))
  const state = replaces ? await replace(caller, batch, head, next) : next
  if (!replaces) dropLeftovers(batch, refs)
  runs(store).set(state.commit as Oid, { word, at: store.now(), refs }, 1)
  batch.move(ref, state.commit)
  return state
}

/** Whether the next write may yet replace this commit. */
export function isReplaceable(store: Store, commit: Oid): boolean {
  const age = store.now() - (runs(store).get(commit)?.at ?? Number.NaN)
  return age >= 0 && age < REPLACEABLE_MS
}

async function mayReplace({ store, scope }: Caller, head: Oid, word: string): Promise<boolean> {
  const run = runs(store).get(head)
  if (run?.word !== word || !isReplaceable(store, head)) return false
  // Nothing can hold a commit of the batch that is being made.
  if (!(await store.storage.has(head))) return true
  for (const [name, tip] of store.storage.refs) {
    if (run.refs.get(name) === tip || name === HEADS + scope.branch || name.startsWith(REPLACEABLE)) continue
    const isBranch = name.startsWith(HEADS) || name.startsWith('refs/remotes/')
    // A new snapshot, pending merge or the like ends the run, whatever it points to.
    if (!isBranch || (await store.history.isAncestor(head, await peel(store.objects, tip)))) return false
  }
  return true
}

async function replace({ store, scope }: Caller, { draft }: Batch, head: Oid, next: State): Promise<State> {
  const [earlier, later] = [await draft.commit(head), await draft.commit(next.commit as Oid)]
  const notes = await joinNotes(store, earlier, later)
  const headers = notes.size > 0 ? { ...later.headers, [NOTES_HEADER]: JSON.stringify([...notes]) } : later.headers
  const tenant = await next.tenant(scope.tenant)
  draft.truncate(draft.count - 1)
  const commit = draft.addCommit({ ...later, parents: earlier.parents, headers })
  return new State({ ...next, commit }, tenant && [tenant])
}

/** A merge must still know of every rowid that SQLite picked during the run. */
async function joinNotes(store: Store, earlier: Commit, later: Commit): Promise<Map<string, unknown>> {
  const notes = new Map(readNotes(earlier))
  for (const [tenant, packed] of readNotes(later)) {
    const before = notes.get(tenant)
    notes.set(tenant, before ? await joinPacked(cipherFor(store, packed) as Cipher, before, packed) : packed)
  }
  return notes
}

async function joinPacked(cipher: Cipher, earlier: unknown, later: unknown): Promise<unknown> {
  const [first, second] = [await unpack<TenantNotes>(earlier, cipher), await unpack<TenantNotes>(later, cipher)]
  const tables = new Map<string, Numbering>(first.rowids?.[0])
  for (const [id, numbering] of second.rowids?.[0] ?? []) {
    const picked = joinRanges([...(tables.get(id)?.picked ?? []), ...(numbering.picked ?? [])])
    tables.set(id, { ...numbering, picked })
  }
  return pack({ ...first, ...second, rowids: [[...tables]] } satisfies TenantNotes, cipher)
}

function joinRanges(ranges: (readonly [Rowid, Rowid])[]): [Rowid, Rowid][] {
  const joined: [Rowid, Rowid][] = []
  for (const [first, last] of ranges.sort(([a], [b]) => (a < b ? -1 : Number(a > b)))) {
    const previous = joined.at(-1)
    const touches = typeof last === 'number' && typeof previous?.[1] === 'number' && first <= previous[1] + 1
    if (!touches) joined.push([first, last])
    else if (last > previous[1]) previous[1] = last
  }
  return joined
}

/** The ref of a run on a branch that has been deleted would keep its commits for ever. */
function dropLeftovers(batch: Batch, refs: ReadonlyMap<string, Oid>): void {
  const wanted = new Set(Array.from(refsUnder(refs, HEADS).keys(), replaceableRef))
  for (const name of refs.keys()) {
    if (name.startsWith(REPLACEABLE) && !wanted.has(name) && batch.ref(name)) batch.move(name, undefined)
  }
}
