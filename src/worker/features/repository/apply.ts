import { invalid, OffshootError } from '../../../api/error.ts'
import type { ApplyResult, RawObject } from '../../../api/repository.ts'
import { hashObject, type Oid } from '../../../git/formats/object.ts'
import { outgoingObjects } from '../../../git/formats/outgoing.ts'
import { HEADS, REMOTES, refsUnder, TAGS } from '../../../git/formats/ref-names.ts'
import { Draft } from '../../../git/repo/draft.ts'
import { ObjectCache, type Objects, peel } from '../../../git/repo/objects.ts'
import { nodeAt } from '../../../git/repo/paths.ts'
import { withQuarantine } from '../../../sync/quarantine.ts'
import { MARKER } from '../../../tables/format/marker.ts'
import { stop } from '../../../tables/state/problem.ts'
import { checkWritable } from '../../core/access.ts'
import { checkNotOutdated } from '../../core/outdated.ts'
import { checkRefIsFree, checkRefName } from '../../core/refs.ts'
import type { Caller, Store } from '../../core/store.ts'
import { mergeIntoBranch } from '../merging/branch-merge.ts'
import { checkCommit, syncHost } from '../sync/sync-host.ts'
import { inspect } from './inspect.ts'
import { checkObject } from './well-formed.ts'

type Read = (oid: Oid) => Promise<RawObject>

/** Takes in commits that were made by hand. Nothing is stored unless all of them pass. */
export async function apply(caller: Caller, branch: string, tip: Oid, read: Read): Promise<ApplyResult> {
  const { store } = caller
  checkWritable(caller)
  await store.queue.caughtUp()
  const head = store.storage.refs.get(HEADS + branch)
  if (!head) {
    checkRefName(branch, 'branch')
    checkRefIsFree(store.storage.refs, HEADS, branch, 'branch')
  }
  await checkNotOutdated(store, await store.states.at(head))

  const source = withMounted(store, read)
  const commits = await newCommits(store, source, tip)
  const draft = new Draft(store.objects)
  for await (const object of outgoingObjects(source, commits)) {
    checkObject(object)
    draft.addObject(object)
  }
  if (commits.length > 0) await checkEdits(store, draft, tip, commits, head)

  return withQuarantine(syncHost(store), async (quarantine) => {
    await quarantine.hold({ objects: draft.objects }, [tip])
    await checkCommit(store, tip)
    const request = { theirs: tip, label: 'hand edits', established: 'ours', byHand: true } as const
    const { status, commit, conflicts } = await mergeIntoBranch(store, branch, request)
    return { commit: status === 'up-to-date' ? null : commit, conflicts }
  })
}

function withMounted({ storage }: Store, read: Read): Objects {
  async function mounted(oid: Oid): Promise<RawObject> {
    const object = await read(oid)
    if (hashObject(object.type, object.bytes) === oid) return object
    throw new OffshootError('CORRUPT', `The mounted repository's object ${oid} does not match its id.`, { oid })
  }
  return new ObjectCache({ read: async (oid) => (await storage.read(oid)) ?? mounted(oid) })
}

/** The commits up to `tip` that are not in the store's history, children first. */
async function newCommits({ storage, objects, history }: Store, source: Objects, tip: Oid): Promise<Oid[]> {
  const known: Oid[] = []
  for (const named of [HEADS, TAGS, REMOTES].flatMap((prefix) => [...refsUnder(storage.refs, prefix).values()])) {
    const oid = await peel(objects, named)
    if ((await objects.read(oid))?.type === 'commit') known.push(oid)
  }
  const seen = new Set<Oid>()
  const found: Oid[] = []
  async function visit(oid: Oid): Promise<void> {
    if (seen.has(oid)) return
    seen.add(oid)
    if ((await storage.has(oid)) && (await history.range([oid], known)).length === 0) return
    const { headers, parents } = await source.commit(oid)
    // Such a header vouches for the rows, and a merge would bring back history that was dropped on purpose.
    if (Object.keys(headers).some((name) => name.startsWith('offshoot'))) {
      const cause = `The commit ${oid} is marked as Offshoot's own, but is not in the store's history, which may have been squashed or pruned since`
      throw new OffshootError('CONFLICT', `${cause}. Mount the store again, and redo the edit.`, { commit: oid })
    }
    for (const parent of parents) await visit(parent)
    found.push(oid)
  }
  await visit(tip)
  return found.reverse()
}

/** Reads the tip as an edit of the stored commit that it grew from, and rejects with the first bad row. */
async function checkEdits(store: Store, draft: Draft, tip: Oid, commits: readonly Oid[], head: Oid | undefined) {
  const treeOf = async (commit: Oid | undefined) => commit && (await draft.commit(commit)).tree
  const isStore = async (commit: Oid | undefined) => Boolean(await nodeAt(draft, await treeOf(commit), [MARKER]))
  let since: Oid | undefined = tip
  while (since && commits.includes(since)) [since] = (await draft.commit(since)).parents
  if (!(await isStore(tip)) && (await isStore(since ?? head))) {
    throw invalid(`The commit has no ${MARKER}, so it would empty the store. Run checkout before add and commit.`)
  }
  const subject = { draft: new Draft(draft), tree: (await draft.commit(tip)).tree, since }
  const editedFrom = await treeOf(since)
  const { problems, unchecked, state } = await store.queue.read(() => inspect(store, { ...subject, editedFrom }))
  for (const problem of problems) stop(problem)
  if (unchecked.length > 0 && state && !state.tidying?.base.schema.equals(state.schema)) {
    const cause = `The schema was edited, and the encrypted tenant "${unchecked[0]}" cannot be checked against it`
    throw new OffshootError('LOCKED', `${cause}. Give open() its key, or change the schema with SQL.`)
  }
}
