import type { Command } from 'commander'
import type { Database } from '../../api/database.ts'
import type { ChangeEvent } from '../../api/sql.ts'
import { Serial } from '../../primitives/serial.ts'
import { fold } from '../../tables/sql/tokens.ts'
import { commaList, define, wholeNumber } from '../command.ts'
import { describeFailure } from '../output/failure.ts'
import { toJson } from '../output/json.ts'
import { note, print } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'
import { untilStopped } from '../stop.ts'

interface WatchFlags {
  readonly table?: string[]
  readonly rows?: boolean
  readonly sync?: boolean
  readonly interval: number
}

export function addWatch(program: Command): void {
  define(
    program,
    'watch',
    'print each change as a line of JSON, until stopped',
    'watch',
    'watch --table orders --rows --sync',
  )
    .option('--table <names>', 'only changes to these tables', commaList)
    .option('--rows', 'add the changed rows, before and after')
    .option('--sync', 'keep syncing with origin meanwhile')
    .option('--interval <seconds>', 'the time between syncs', wholeNumber, 30)
    .action(inRepository(watch))
}

async function watch({ db, flags }: Context<WatchFlags>): Promise<void> {
  const isWanted = (table: string) => flags.table?.some((name) => fold(name) === fold(table)) ?? true
  const rowsOf = rowReader(db, await db.branches.list())
  const warn = (error: unknown) => note(`warning ${describeFailure(error)}`)
  const show = async (event: ChangeEvent) => {
    if (flags.branch !== undefined && event.branch !== flags.branch) return
    const rows = flags.rows ? (await rowsOf(event).catch(warn))?.filter(({ table }) => isWanted(table)) : undefined
    if (!flags.table || event.tables.some(isWanted)) print(toJson({ ...event, rows }))
  }
  // One at a time, so that lines come in the order of the commits.
  const lines = new Serial()
  const stop = db.watch((event) => lines.run(() => show(event)))
  if (flags.sync) db.autoSync({ interval: flags.interval * 1000, onStatus: ({ error }) => error && warn(error) })
  const stopped = untilStopped()
  // This fails for a branch, tenant or key that is wrong, and ends once the subscription is in place.
  await db.log({ limit: 1 })
  note('Watching for changes. Press Ctrl-C to stop.')
  await stopped
  stop()
  await lines.drained()
}

/** An event names only the new head, and several commits may have come at once. */
function rowReader(db: Database, branches: readonly { name: string; head: string }[]) {
  const moves = new Map<string, { from?: string; to: string }>(branches.map(({ name, head }) => [name, { to: head }]))
  return async ({ branch, tenant, commit }: ChangeEvent) => {
    const last = moves.get(branch)
    const move = last?.to === commit ? last : { from: last?.to, to: commit }
    moves.set(branch, move)
    if (move.from === undefined) return undefined
    return (await db.diff(move.from, commit)).rows.filter((row) => row.tenant === tenant)
  }
}
