import { statSync } from 'node:fs'
import { join } from 'node:path'
import { EMPTY_TREE, type Oid } from '../../git/formats/object.ts'
import { HEADS } from '../../git/formats/ref-names.ts'
import { FILE } from '../../git/formats/tree.ts'
import { Draft } from '../../git/repo/draft.ts'
import { editTree, isFile, nodeAt, type PathEdit } from '../../git/repo/paths.ts'
import type { WorkingChange } from '../../git/storage/disk/open.ts'
import { EXECUTABLE } from '../../git/storage/disk/working-files.ts'
import { checkLimit } from '../../primitives/limits.ts'
import type { Directory } from '../directory.ts'

/** The working tree as a git tree. */
export interface WorkingTree {
  /** Holds the new objects, none of which is stored. */
  readonly draft: Draft
  readonly tree: Oid
  /** The commit that is checked out, and its tree. */
  readonly head: Oid | undefined
  readonly headTree: Oid | undefined
  readonly edits: readonly WorkingChange[]
}

export async function readWorkingTree({ store, storage }: Directory): Promise<WorkingTree> {
  await storage.refresh()
  const head = storage.detachedAt ?? storage.refs.get(HEADS + storage.head)
  const headTree = head && (await store.objects.commit(head)).tree
  const edits = await storage.workingChanges()
  const draft = new Draft(store.objects)
  const removals: PathEdit[] = []
  const writes: PathEdit[] = []
  for (const { path, bytes } of edits) {
    const steps = path.split('/')
    if (!bytes) {
      removals.push([steps, null])
      continue
    }
    checkLimit('fileBytes', bytes.length, path)
    const committed = await nodeAt(draft, headTree, steps)
    // Not every disk keeps modes, so a file that git knows keeps its own.
    const mode = isFile(committed) ? committed.mode : modeOf(join(storage.workTree as string, path))
    writes.push([steps, { mode, oid: draft.addBlob(bytes) }])
  }
  const tree = (await editTree(draft, headTree, [...removals, ...writes])) ?? EMPTY_TREE
  return { draft, tree, head, headTree, edits }
}

const modeOf = (file: string) => (statSync(file).mode & 0o100 ? EXECUTABLE : FILE)
