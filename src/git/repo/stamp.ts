import type { Commit } from '../formats/commit.ts'
import type { Oid } from '../formats/object.ts'

/**
 * Offshoot stamps its commits with a header, `offshoot <milliseconds> <start of the tree's id>`. It vouches that the
 * tree is tidy and satisfies its schema. Amending a commit keeps the header but changes the tree, which voids it.
 */
export const stampHeader = (time: number, tree: Oid): string => `${time} ${tree.slice(0, 8)}`

export const isStamped = (commit: Commit): boolean =>
  commit.headers.offshoot === stampHeader(Number.parseInt(commit.headers.offshoot ?? '', 10) || 0, commit.tree)

/** When a commit was made, in milliseconds. A stamped commit is always later than its parents. */
export const timeOf = (commit: Commit): number =>
  isStamped(commit) ? Number.parseInt(commit.headers.offshoot as string, 10) : commit.committer.seconds * 1000
