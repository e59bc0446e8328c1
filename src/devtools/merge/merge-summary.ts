import type { MergeResult } from 'offshoot'
import { count, shortId } from '../ui/wording.ts'

export function mergeSummary({ status, commit, conflicts, renumbered }: MergeResult): string {
  if (status === 'up-to-date') return 'There was nothing new to merge.'
  if (status === 'fast-forward') return `Moved forward to ${shortId(commit)}.`
  if (status === 'pending') return `${count(conflicts.length, 'conflict')} to decide, on the Merge tab.`
  const moved = renumbered.length > 0 ? ` and ${count(renumbered.length, 'row')} renumbered` : ''
  return `Merged as ${shortId(commit)}, with ${count(conflicts.length, 'conflict')} settled${moved}.`
}
