import type { Command } from 'commander'
import type { Rev } from '../../api/history.ts'
import { define } from '../command.ts'
import { print, shortId } from '../output/terminal.ts'
import { type Context, inRepository, parseRev } from '../repository.ts'
export function addRewrite(program: Command): void {
  define(program, 'squash', 'fold the commits that no remote has into one', 'squash', 'squash -m "Stocktaking"')
    .option('-m, --message <text>', "the commit's message")
    .action(
      inRepository(async ({ db, flags }: Context<{ message?: string }>) => {
        const { commit } = await db.squash({ message: flags.message })
        print(commit ? `Squashed into ${shortId(commit)}.` : 'There is nothing to squash.')
      }),
    )

  define(program, 'prune', 'drop old history for good, here and on the remote', 'prune', 'prune --before 2026-01-01')
    .option('--before <rev>', 'the first commit or time to keep, if not the head', parseRev)
    .option('--remote <name>', 'the remote, if not origin')
    .action(
      inRepository(async ({ db, flags }: Context<{ before?: Rev; remote?: string }>) => {
        const { commit } = await db.prune({ before: flags.before, remote: flags.remote })
        print(
          commit
            ? `Pruned. The head is ${shortId(commit)}. Run "git reflog expire --expire=now --all && git gc --prune=now" to clear this disk.`
            : 'There is nothing to prune.',
        )
      }),
    )
}
