import type { Command } from 'commander'
import { define, defineList } from '../command.ts'
import { withoutCredentials } from '../output/failure.ts'
import { type FormatFlags, printRows, rowFormats } from '../output/formats.ts'
import { print } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'

const EXAMPLE = 'remote add origin https://github.com/ada/notes.git'

export function addRemotes(program: Command): void {
  const remote = define(program, 'remote', 'list, add or remove remotes', 'remote', EXAMPLE)

  defineList(remote, 'list the remotes')
    .addOption(rowFormats())
    .action(
      inRepository(async ({ db, flags }: Context<FormatFlags>) => {
        // Native git may have stored a token there.
        const remotes = (await db.remotes.list()).map((info) => ({ ...info, url: withoutCredentials(info.url) }))
        await printRows(flags, remotes)
      }),
    )

  define(remote, 'add <name> <url>', 'add a remote; credentials are never stored', EXAMPLE)
    .option('--audit', "check the remote's audit log, and add to it on each push")
    .action(
      inRepository(async ({ db, flags }: Context<{ audit?: boolean }>, name: string, url: string) => {
        await db.remotes.add(name, { url, audit: flags.audit })
        print(`Added the remote ${name}.`)
      }),
    )

  define(remote, 'remove <name>', 'forget a remote', 'remote remove origin').action(
    inRepository(async ({ db }, name: string) => {
      await db.remotes.remove(name)
      print(`Removed the remote ${name}.`)
    }),
  )
}
