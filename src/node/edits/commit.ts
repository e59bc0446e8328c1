import { invalid, OffshootError } from '../../api/error.ts'
import type { GitObject, Oid } from '../../git/formats/object.ts'
import { HEADS } from '../../git/formats/ref-names.ts'
import { FOLDER, SUBMODULE } from '../../git/formats/tree.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { changedEntries, folderOid, type Node, type Rooted } from '../../git/repo/paths.ts'
import { timeOf } from '../../git/repo/stamp.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { Problem } from '../../tables/state/problem.ts'
import { State } from '../../tables/state/state.ts'
import type { Batch } from '../../worker/core/batch.ts'
import { checkCommitOptions, commitToBranch } from '../../worker/core/commit.ts'
import type { Store } from '../../worker/core/store.ts'
import { inspect } from '../../worker/features/repository/inspect.ts'
import { detached } from '../detached.ts'
import type { Directory } from '../directory.ts'
import { readWorkingTree, type WorkingTree } from './working-tree.ts'

export interface Committed {
  /** Null if there is a problem, or the edits come to no change. */
  readonly commit: string | null
  /** The paths that were edited. */
  readonly files: string[]
  readonly problems: Problem[]
}

/** Commits the edits in the working tree in their tidy form, or nothing if any row is bad. */
export async function commitEdits(directory: Directory, message?: string): Promise<Committed> {
  const { store, storage } = directory
  checkCommitOptions({ message })
  if (!storage.workTree) throw invalid('A bare repository has no files to edit and commit.')
  if (storage.detachedAt) throw detached(storage.detachedAt)
  if (storage.gitIsMerging) {
    const advice = 'Check the files with `offshoot validate`, then finish or abort it with git.'
    throw new OffshootError('CONFLICT', `Native git is in the middle of a merge. ${advice}`)
  }
  const scope = { branch: storage.head, tenant: MAIN }
  const working = await readWorkingTree(directory)
  const { draft, tree, head, headTree, edits } = working
  const files = edits.map(({ path }) => path)
  const { problems, unchecked, state } = await store.queue.read(() =>
    inspect(store, { draft, tree, since: head, editedFrom: headTree }),
  )
  if (!state || problems.length > 0) return { commit: null, files, problems }
  if (unchecked.length > 0 && !state.tidying?.base.schema.equals(state.schema)) {
    const cause = `The schema was edited, and the encrypted tenant "${unchecked[0]}" cannot be checked against it`
    throw new OffshootError('LOCKED', `${cause}. Give its --tenant and --key, or change the schema with SQL.`)
  }

  const write = async (batch: Batch) => {
    if (batch.ref(HEADS + scope.branch) !== head) {
      throw new OffshootError('CONFLICT', 'Another commit was made while the edits were checked. Try again.')
    }
    const edit = await editTowards(store, batch.draft, working, state)
    return commitToBranch({ store, scope }, batch, edit, { message: message ?? describe(files) })
  }
  return { commit: await storage.takeIn(edits, () => store.queue.write(write, { once: true })), files, problems }
}

/** It starts from the head's own tree, which may hold the bad rows that the edits correct. */
async function editTowards(store: Store, draft: Draft, { head, headTree }: WorkingTree, tidy: State): Promise<Edit> {
  const time = head ? timeOf(await store.objects.commit(head)) : 0
  const parent = new State({ ...tidy, commit: head, time, tree: headTree, objects: store.objects, tidying: undefined })
  const edit = new Edit(draft, parent)
  for (const [name, before, after] of await changedEntries(parent, tidy)) {
    await copyNew(draft, tidy.objects, before, after)
    edit.set([name], after ?? null)
  }
  return edit
}

/** Takes only what the tidy tree reaches, so the files as they were typed are not stored. */
async function copyNew(draft: Draft, objects: Rooted['objects'], before: Node | undefined, after: Node | undefined) {
  if (!after || after.mode === SUBMODULE) return
  const inside = (tree: Oid | undefined) => ({ objects, tree })
  const entries = after.mode === FOLDER ? await changedEntries(inside(folderOid(before)), inside(after.oid)) : []
  for (const [, old, entry] of entries) await copyNew(draft, objects, old, entry)
  draft.addObject((await objects.read(after.oid)) as GitObject)
}

function describe(files: readonly string[]): string {
  const names = [...new Set(files.map((path) => /^tenants\/..\/[^/]+\/\w+\/([^/]+)/.exec(path)?.[1] ?? path))]
  if (names.length === 0) return 'Tidy the files'
  return names.length > 3 ? `Edit ${files.length} files` : `Edit ${names.join(', ').replace(/\p{Cc}/gu, ' ')}`
}
