import type { Command } from 'commander'
import type { Rev } from '../../api/history.ts'
import { define, defineList } from '../command.ts'
import { type FormatFlags, printRows, rowFormats } from '../output/formats.ts'
import { print, shortId } from '../output/terminal.ts'
import { type Context, inRepository, parseRev } from '../repository.ts'

export function addBranches(program: Command): void {
  const branch = define(program, 'branch', 'list, create, rename or delete branches', 'branch', 'branch create draft')

  defineList(branch, 'list the branches')
    .addOption(rowFormats())
    .action(
      inRepository(async ({ db, flags }: Context<FormatFlags>) =>
        printRows(flags, await db.branches.list(), ({ name, head }) => ({ name, head: shortId(head) })),
      ),
    )

  define(branch, 'create <name>', 'start a branch; --branch then works on it', 'branch create draft --from HEAD~2')
    .option('--from <rev>', 'where it starts, if not at the head', parseRev)
    .action(
      inRepository(async ({ db, flags }: Context<{ from?: Rev }>, name: string) => {
        await db.branches.create(name, { from: flags.from })
        print(`Created the branch ${name}.`)
      }),
    )

  define(branch, 'rename <from> <to>', 'rename a branch', 'branch rename draft review').action(
    inRepository(async ({ db }, from: string, to: string) => {
      await db.branches.rename(from, to)
      print(`Renamed the branch ${from} to ${to}.`)
    }),
  )

  define(branch, 'delete <name>', 'delete a branch', 'branch delete draft')
    .option('--force', 'even if no other branch has its commits')
    .action(
      inRepository(async ({ db, flags }: Context<{ force?: boolean }>, name: string) => {
        await db.branches.delete(name, { force: flags.force })
        print(`Deleted the branch ${name}.`)
      }),
    )
}
