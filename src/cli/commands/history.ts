import type { Command } from 'commander'
import type { LogOptions } from '../../api/history.ts'
import { define, wholeNumber } from '../command.ts'
import { describeDiff } from '../output/changes.ts'
import { type FormatFlags, printReport, printRows, reportFormats, rowFormats } from '../output/formats.ts'
import { shortId } from '../output/terminal.ts'
import { parseAddress, parseKey } from '../record.ts'
import { type Context, inRepository, parseRev } from '../repository.ts'

type TableContext = Context<FormatFlags & { table?: string }>

export function addHistory(program: Command): void {
  define(
    program,
    'log [table[/key]]',
    'list commits, newest first',
    'log --limit 10',
    'log people/7 --since 2026-03-01',
  )
    .option('-n, --limit <number>', 'at most this many', wholeNumber)
    .option('--since <rev>', 'only those after this commit or time', parseRev)
    .option('--from <rev>', 'start here, not at the head', parseRev)
    .option('--table <name>', 'only those that changed this table')
    .addOption(rowFormats())
    .action(inRepository(log))

  define(
    program,
    'diff [from] [to]',
    'show changed rows and schema; by default, those of the last commit',
    'diff',
    'diff v1 draft --table people',
  )
    .option('--table <name>', 'only this table')
    .addOption(reportFormats())
    .action(
      inRepository(async ({ db, flags }: TableContext, from: string = 'HEAD~1', to?: string) => {
        const diff = await db.diff(parseRev(from), to === undefined ? undefined : parseRev(to), { table: flags.table })
        await printReport(flags, diff, () => describeDiff(diff))
      }),
    )

  define(program, 'restore <rev>', 'make a new commit with the data of an earlier one', 'restore v1 --table people')
    .option('--table <name>', 'only this table')
    .addOption(reportFormats())
    .action(
      inRepository(async ({ db, flags }: TableContext, rev: string) =>
        printCommit(flags, await db.restore(parseRev(rev), { table: flags.table })),
      ),
    )

  define(program, 'revert <rev>', 'make a new commit that undoes one commit', 'revert HEAD~2')
    .addOption(reportFormats())
    .action(
      inRepository(async ({ db, flags }: TableContext, rev: string) =>
        printCommit(flags, await db.revert(parseRev(rev))),
      ),
    )
}

async function log({ db, flags }: Context<FormatFlags & Omit<LogOptions, 'key'>>, address?: string): Promise<void> {
  const { limit, since, from } = flags
  const { table = flags.table, key: text } = address === undefined ? {} : parseAddress(address)
  const key = table === undefined || text === undefined ? undefined : await parseKey(await db.schema.table(table), text)
  await printRows(flags, await db.log({ limit, since, from, table, key }), ({ id, date, author, message }) => ({
    commit: shortId(id),
    date,
    author: author.name,
    message: message.split('\n')[0],
  }))
}

const printCommit = (flags: FormatFlags, { commit }: { commit: string | null }) =>
  printReport(flags, { commit }, () => (commit ? `Committed ${shortId(commit)}.` : 'Nothing changed.'))
