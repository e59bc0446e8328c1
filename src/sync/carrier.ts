import type { NewObject, Oid } from '../git/formats/object.ts'
import { outgoingObjects } from '../git/formats/outgoing.ts'
import { Draft } from '../git/repo/draft.ts'
import { editTree, fileNode } from '../git/repo/paths.ts'
import type { SyncHost } from './host.ts'

/** The files that a commit adds to its parents, largest first. */
export async function filesAddedBy({ objects }: SyncHost, commit: Oid): Promise<NewObject[]> {
  const files: NewObject[] = []
  for await (const object of outgoingObjects(objects, [commit])) if (object.type === 'blob') files.push(object)
  return files.sort((a, b) => b.bytes.length - a.bytes.length)
}

/** A commit that holds nothing but some files of `commit`, so that a remote keeps them until that one arrives. */
export async function carrierOf(
  { objects }: SyncHost,
  commit: Oid,
  files: readonly NewObject[],
): Promise<{ oid: Oid; objects: NewObject[] }> {
  const draft = new Draft(objects)
  const tree = (await editTree(
    draft,
    undefined,
    files.map(({ oid }) => [[oid], fileNode(oid)]),
  )) as Oid
  const { author, committer } = await objects.commit(commit)
  const oid = draft.addCommit({ tree, parents: [], author, committer, headers: {}, message: `Part of ${commit}` })
  return { oid, objects: [...draft.objects, ...files] }
}
