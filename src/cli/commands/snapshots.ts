import type { Command } from 'commander'
import { define, defineList } from '../command.ts'
import { type FormatFlags, printRows, rowFormats } from '../output/formats.ts'
import { print, shortId } from '../output/terminal.ts'
import { type Context, inRepository, parseRev } from '../repository.ts'

export function addSnapshots(program: Command): void {
  const snapshot = define(program, 'snapshot', 'list, create or delete named commits', 'snapshot', 'snapshot create v1')

  defineList(snapshot, 'list the snapshots')
    .addOption(rowFormats())
    .action(
      inRepository(async ({ db, flags }: Context<FormatFlags>) =>
        printRows(flags, await db.snapshots.list(), (info) => ({ ...info, commit: shortId(info.commit) })),
      ),
    )

  define(
    snapshot,
    'create <name>',
    'name a commit with a git tag',
    'snapshot create v1',
    'snapshot create march --at 2026-04-01',
  )
    .option('--at <rev>', 'the commit or time, if not the head', parseRev)
    .action(
      inRepository(async ({ db }, name: string) => {
        await db.snapshots.create(name)
        print(`Created the snapshot ${name}.`)
      }),
    )

  define(snapshot, 'delete <name>', 'delete a snapshot', 'snapshot delete v1').action(
    inRepository(async ({ db }, name: string) => {
      await db.snapshots.delete(name)
      print(`Deleted the snapshot ${name}.`)
    }),
  )
}
