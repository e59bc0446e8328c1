import { EMPTY_TREE, type Oid } from '../git/formats/object.ts'
import { Draft } from '../git/repo/draft.ts'
import { ObjectCache } from '../git/repo/objects.ts'
import { editTree, type PathEdit } from '../git/repo/paths.ts'
import { toHex, toText } from '../primitives/bytes.ts'

interface Version {
  readonly commit: Oid
  readonly tree: Oid
}

const REMEMBERED_HEADS = 256

/**
 * Knows which commit of each branch the index was filled from. The store moves on under a working tree, and a commit
 * of an old index on top of a new head would undo all that was written between them. isomorphic-git does not say when
 * it checks out, so this goes by content: the index holds the tree of a head that git was shown.
 */
export class Checkouts {
  readonly #treeOf: (commit: Oid) => Promise<Oid>
  /** By ref: the heads that git was shown since its base, oldest first. */
  readonly #shown = new Map<string, Oid[]>()
  readonly #bases = new Map<string, Version>()
  #indexTree: Oid | undefined

  constructor(treeOf: (commit: Oid) => Promise<Oid>) {
    this.#treeOf = treeOf
  }

  show(ref: string, head: Oid): void {
    const shown = this.#shown.get(ref) ?? []
    if (head === (shown.at(-1) ?? this.#bases.get(ref)?.commit)) return
    this.#shown.set(ref, [...shown, head].slice(-REMEMBERED_HEADS))
  }

  /** Returns the refs whose head the index now holds. */
  async indexWritten(index: Uint8Array): Promise<string[]> {
    const tree = await treeOfIndex(index)
    this.#indexTree = tree
    const matched: string[] = []
    for (const [ref, heads] of [...this.#shown]) {
      for (const commit of heads.toReversed()) {
        if ((await this.#treeOf(commit)) !== tree) continue
        this.#setBase(ref, { commit, tree })
        matched.push(ref)
        break
      }
    }
    return matched
  }

  committed(ref: string, version: Version): void {
    if (version.tree === this.#indexTree) this.#setBase(ref, version)
  }

  /** The commit that staged changes were made to. Undefined if nothing is staged. */
  stagedOn(ref: string): Oid | undefined {
    const base = this.#bases.get(ref)
    return base?.tree === this.#indexTree ? undefined : base?.commit
  }

  /** Whether this is the untouched checkout, committed on top of a later head. */
  undoesLaterWrites(ref: string, tree: Oid, parent: Oid | undefined): boolean {
    return tree === this.#bases.get(ref)?.tree && (this.#shown.get(ref) ?? []).includes(parent as Oid)
  }

  #setBase(ref: string, version: Version): void {
    const shown = this.#shown.get(ref) ?? []
    this.#bases.set(ref, version)
    this.#shown.set(ref, shown.includes(version.commit) ? shown.slice(shown.lastIndexOf(version.commit) + 1) : [])
  }
}

/** The id of the tree that a commit of this index would have. isomorphic-git writes version 2. */
async function treeOfIndex(index: Uint8Array): Promise<Oid> {
  const view = new DataView(index.buffer, index.byteOffset, index.length)
  const files: PathEdit[] = []
  for (let at = 12; files.length < view.getUint32(8); ) {
    const end = index.indexOf(0, at + 62)
    const node = { mode: view.getUint32(at + 24).toString(8), oid: toHex(index, at + 40, at + 60) }
    files.push([toText(index.subarray(at + 62, end)).split('/'), node])
    at += (end - at + 8) & ~7
  }
  const draft = new Draft(new ObjectCache({ read: async () => undefined }))
  return (await editTree(draft, undefined, files)) ?? EMPTY_TREE
}
