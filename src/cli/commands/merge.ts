import type { Command, Option } from 'commander'
import type { Rev } from '../../api/history.ts'
import type { MergeOptions } from '../../api/merging.ts'
import { STRATEGIES } from '../../api/merging.ts'
import { choice, define, wholeNumber } from '../command.ts'
import { describeConflict, printMerge } from '../output/changes.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { type Context, inRepository, parseRev } from '../repository.ts'

export const strategyOption = (): Option =>
  choice('--strategy <strategy>', 'lww lets the later write win, and manual stops at conflicts', STRATEGIES).default(
    'lww',
  )

export function addMerge(program: Command): void {
  define(
    program,
    'merge <rev>',
    'merge a branch or commit into this branch',
    'merge draft',
    'merge draft --strategy manual --dry-run',
  )
    .addOption(strategyOption())
    .option('--schema-only', 'take its schema changes without its rows')
    .option('--dry-run', 'report what would happen, and change nothing')
    .option('-m, --message <text>', "the merge commit's message")
    .addOption(reportFormats())
    .action(
      inRepository(async ({ db, flags }: Context<FormatFlags & MergeOptions>, source: string) => {
        const { strategy, schemaOnly, dryRun, message } = flags
        await printMerge(flags, await db.merge(parseRev(source), { strategy, schemaOnly, dryRun, message }))
      }),
    )

  define(program, 'conflicts', 'show what earlier merges settled, with the values that lost', 'conflicts --limit 5')
    .option('--since <rev>', 'only merges after this commit or time', parseRev)
    .option('--limit <number>', 'at most this many', wholeNumber)
    .addOption(reportFormats())
    .action(
      inRepository(async ({ db, flags }: Context<FormatFlags & { since?: Rev; limit?: number }>) => {
        const conflicts = await db.conflicts({ since: flags.since, limit: flags.limit })
        await printReport(flags, conflicts, () => conflicts.map(describeConflict).join('\n') || 'No conflicts.')
      }),
    )
}
