import { OffshootError } from '../../api/error.ts'
import type { Diff, RowDiff } from '../../api/history.ts'
import type { Conflict, MergeResult, PendingMerge } from '../../api/merging.ts'
import type { Row } from '../../api/sql.ts'
import { type FormatFlags, printReport } from './formats.ts'
import { toJson } from './json.ts'
import { cellText, columnsOf, toFieldList } from './table.ts'
import { count, oneLine, shortId } from './terminal.ts'

const indent = (text: string) => text.replace(/^/gm, '    ')

/** A record's name as commands take it: `TABLE/KEY`. */
function recordName({ tenant, table, key }: Pick<RowDiff, 'tenant' | 'table' | 'key'>): string {
  const name = key === null ? oneLine(table) : `${oneLine(table)}/${cellText(key)}`
  return tenant === 'main' ? name : `${name} (tenant ${oneLine(tenant)})`
}

export function describeDiff({ schema, rows }: Diff): string {
  return [...schema.map(({ sql }) => `* ${oneLine(sql)}`), ...rows.map(describeRow)].join('\n') || 'No changes.'
}

function describeRow(row: RowDiff): string {
  const { before, after } = row
  if (!before || !after) return `${after ? '+' : '-'} ${recordName(row)}  ${toJson(after ?? before)}`
  const changes = columnsOf([before, after])
    .map((name) => [name, toJson(before[name]), toJson(after[name])] as const)
    .filter(([, old, now]) => old !== now)
  return `~ ${recordName(row)}  ${changes.map(([name, old, now]) => `${oneLine(name)}: ${old} -> ${now}`).join(', ')}`
}

/** The conflicts that still need a decision. */
export const openIn = ({ conflicts }: PendingMerge): Conflict[] =>
  conflicts.filter(({ resolved }) => resolved === undefined)

export function describeConflict(conflict: Conflict): string {
  const { id, kind, columns, base, ours, theirs, resolved } = conflict
  const show = (row: Row | null) => {
    if (!row) return '(no row)'
    const shown = kind === 'cell' ? Object.entries(row).filter(([name]) => columns.includes(name)) : Object.entries(row)
    return toJson(Object.fromEntries(shown))
  }
  const versions = { base: show(base), ours: show(ours), theirs: show(theirs) }
  const kept = resolved === undefined ? {} : { kept: show(resolved) }
  return `${id}  ${kind} conflict in ${recordName(conflict)}\n${indent(toFieldList({ ...versions, ...kept }))}`
}

/** A merge that waits for decisions is a failure, so that a script stops there. */
export async function printMerge(
  flags: FormatFlags & { dryRun?: boolean },
  result: MergeResult & { pushed?: number },
): Promise<void> {
  const { status, commit, conflicts, renumbered, pushed } = result
  const outcomes = {
    'up-to-date': 'Nothing to merge.',
    'fast-forward': flags.dryRun ? 'It would fast-forward.' : `Fast-forwarded to ${shortId(commit)}.`,
    merged: flags.dryRun ? 'It would merge.' : `Merged as ${shortId(commit)}.`,
    outdated: 'The remote has a breaking migration that this store was not opened with.',
    pending: flags.dryRun ? 'It would stop at conflicts.' : 'Stopped at conflicts.',
  }
  await printReport(flags, result, () =>
    [
      ...conflicts.map(describeConflict),
      ...renumbered.map(({ from, to, ...place }) => `${recordName({ ...place, key: from })} is now number ${to}.`),
      outcomes[status],
      ...(pushed ? [`Pushed ${count(pushed, 'commit')}.`] : []),
    ].join('\n'),
  )
  if (status === 'pending' && !flags.dryRun) {
    throw new OffshootError('CONFLICT', 'The merge is pending. Finish or abort it with `offshoot resolve`.')
  }
}
