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

const CLOCK_HEADER = 'offshoot-clock'
/** A burst of commits runs this far ahead of the clock by itself. */
const SLACK_MS = 1000

/** A commit that had to be dated well ahead of its device's clock, to follow its parents, also gives that clock. */
export function stampHeaders(time: number, tree: Oid, now: number): Record<string, string> {
  return {
    offshoot: stampHeader(time, tree),
    ...(time - now > SLACK_MS && { [CLOCK_HEADER]: String(Math.floor(now)) }),
  }
}

export function clockOf(commit: Commit): number | undefined {
  const clock = Number(commit.headers[CLOCK_HEADER])
  return Number.isFinite(clock) && isStamped(commit) ? clock : undefined
}

/**
 * When a commit was really made, as far as can be told at `now`. If its time has not come yet, some ancestor's clock was
 * fast, and its own is believed. If it has, its own clock may have been slow.
 */
export function dateOf(commit: Commit, now: number): number {
  const time = timeOf(commit)
  return time > now ? (clockOf(commit) ?? time) : time
}
