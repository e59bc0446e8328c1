import type { Command } from 'commander'
import type { SyncOptions } from '../../api/sync.ts'
import { choice, define } from '../command.ts'
import { printMerge } from '../output/changes.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { withProgress } from '../output/progress.ts'
import { count } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'
import { stopSignal } from '../stop.ts'
import { strategyOption } from './merge.ts'

type TransferFlags = FormatFlags & Pick<SyncOptions, 'remote' | 'strategy' | 'onRewritten'>

type Transfer = Context<TransferFlags>

export function addSync(program: Command): void {
  const add = (name: string, summary: string, ...examples: string[]) =>
    define(program, name, summary, name, ...examples)
      .option('--remote <name>', 'the remote', 'origin')
      .addOption(reportFormats())
  const rewritten = () =>
    choice('--on-rewritten <how>', "how to go on if the remote's history changed", ['merge', 'reset'])

  add('sync', 'fetch, merge and push', 'sync --strategy manual --token "$TOKEN"')
    .addOption(strategyOption())
    .addOption(rewritten())
    .action(
      inRepository(async (context: Transfer) => printMerge(context.flags, await transfer(context, context.db.sync))),
    )

  add('pull', 'fetch and merge', 'pull --branch draft')
    .addOption(strategyOption())
    .addOption(rewritten())
    .action(
      inRepository(async (context: Transfer) => printMerge(context.flags, await transfer(context, context.db.pull))),
    )

  add('push', 'send commits and snapshots to the remote').action(
    inRepository(async (context: Transfer) => {
      const result = await transfer(context, context.db.push)
      await printReport(context.flags, result, () => `Pushed ${count(result.pushed, 'commit')}.`)
    }),
  )

  add('fetch', 'download what the remote has, and merge nothing').action(
    inRepository(async (context: Transfer) => {
      const { db, flags } = context
      await transfer(context, db.fetch)
      const status = await db.status({ remote: flags.remote })
      await printReport(flags, status, () => `${status.ahead} ahead of ${flags.remote}, ${status.behind} behind.`)
    }),
  )
}

function transfer<T>({ flags }: Transfer, run: (options: SyncOptions) => Promise<T>): Promise<T> {
  const { remote, strategy, onRewritten } = flags
  return withProgress(flags, (onProgress) => run({ remote, strategy, onRewritten, signal: stopSignal(), onProgress }))
}
