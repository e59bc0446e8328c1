import { createInterface } from 'node:readline'
import { type Command, Option } from 'commander'
import type { Database } from '../../api/database.ts'
import { hasCode, invalid, OffshootError } from '../../api/error.ts'
import type { Conflict, PendingMerge, Resolution } from '../../api/merging.ts'
import type { Row } from '../../api/sql.ts'
import { define } from '../command.ts'
import { parseFields, textOf } from '../input.ts'
import { describeConflict, openIn, printMerge } from '../output/changes.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { count, note } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'

interface ResolveFlags extends FormatFlags {
  readonly ours?: boolean
  readonly theirs?: boolean
  readonly data?: string
  readonly delete?: boolean
  readonly list?: boolean
  readonly interactive?: boolean
  readonly continue?: boolean
  readonly abort?: boolean
}

const MODES = {
  '--ours': "keep this branch's version",
  '--theirs': "take the other side's version",
  '--data <yaml>': "keep this branch's row, with these fields set",
  '--delete': 'keep no row',
  '--list': 'show the conflicts (the default with no terminal)',
  '--interactive': 'ask about each conflict (the default on a terminal)',
  '--continue': 'make the merge commit, if no conflict is open',
  '--abort': 'drop the merge and its decisions',
}

const QUESTION = '[o]urs, [t]heirs, [e]dit, [d]elete, [s]kip or [q]uit? '

export function addResolve(program: Command): void {
  const command = define(
    program,
    'resolve [id...]',
    "decide a pending merge's conflicts (all open ones, or those named), and commit it after the last",
    'resolve',
    'resolve --list --format json',
    'resolve --theirs',
    "resolve 3fa9 --data 'price: 12'",
  )
  const modes = Object.entries(MODES).map(([flag, description]) => new Option(flag, description))
  for (const mode of modes) {
    command.addOption(mode.conflicts(modes.filter((other) => other !== mode).map((other) => other.attributeName())))
  }
  command.addOption(reportFormats()).action(inRepository(resolve))
}

async function resolve({ db, flags }: Context<ResolveFlags>, ids: string[]): Promise<void> {
  const merge = await requirePending(db)
  if (flags.abort) {
    await merge.abort()
    return printReport(flags, { status: 'aborted' }, () => 'Aborted the merge.')
  }
  if (flags.continue) return printMerge(flags, await merge.complete())
  const named = ids.map((id) => conflictNamed(merge, id))
  const decides = flags.ours || flags.theirs || flags.delete || flags.data !== undefined
  if (!decides && (flags.list || !(flags.interactive || process.stdin.isTTY))) {
    const shown = named.length > 0 ? named : merge.conflicts
    return printReport(flags, shown, () => shown.map(describeConflict).join('\n') || 'No conflict is left.')
  }
  if (named.length === 0 && (flags.delete || flags.data !== undefined)) {
    throw invalid('--data and --delete need the id of a conflict. --list shows the ids.')
  }
  const chosen = named.length > 0 ? named : openIn(merge)
  if (decides) await decideByFlags(merge, chosen, flags)
  else await ask(merge, chosen)

  const left = openIn(await requirePending(db))
  if (left.length === 0) return printMerge(flags, await merge.complete())
  await printReport(
    flags,
    { status: 'pending', conflicts: left },
    () => `${count(left.length, 'conflict')} still open.`,
  )
}

async function decideByFlags(merge: PendingMerge, conflicts: readonly Conflict[], flags: ResolveFlags): Promise<void> {
  const data = flags.data === undefined ? undefined : await textOf(flags.data)
  const side = flags.delete ? { row: null } : flags.ours ? 'ours' : 'theirs'
  for (const conflict of conflicts) {
    await merge.resolve(conflict.id, data === undefined ? side : await patched(conflict, data))
  }
}

/** Each decision is stored at once, so quitting loses none. */
async function ask(merge: PendingMerge, conflicts: readonly Conflict[]): Promise<void> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr })
  const lines = terminal[Symbol.asyncIterator]()
  const read = async (prompt: string): Promise<string | undefined> => {
    if (terminal.terminal) terminal.setPrompt(prompt)
    process.stderr.write(prompt)
    return (await lines.next()).value
  }
  try {
    for (const [i, conflict] of conflicts.entries()) {
      note(`\n(${i + 1}/${conflicts.length}) ${describeConflict(conflict)}`)
      if (!(await askAbout(merge, conflict, read))) return
    }
  } finally {
    terminal.close()
  }
}

/** False if the user has had enough. */
async function askAbout(
  merge: PendingMerge,
  conflict: Conflict,
  read: (prompt: string) => Promise<string | undefined>,
) {
  const choices: Record<string, Resolution> = { o: 'ours', t: 'theirs', d: { row: null } }
  for (;;) {
    const answer = ((await read(QUESTION)) ?? 'q').trim().toLowerCase().charAt(0)
    if (answer === 'q' || answer === 's') return answer === 's'
    try {
      const resolution =
        answer === 'e' ? await patched(conflict, (await read('Fields, as YAML: ')) ?? '') : choices[answer]
      if (!resolution) continue
      await merge.resolve(conflict.id, resolution)
      return true
    } catch (error) {
      if (!hasCode(error, 'INVALID', 'CONSTRAINT')) throw error
      note(error.message)
    }
  }
}

async function patched({ ours, theirs, base }: Conflict, data: string): Promise<Resolution> {
  const isText = (name: string) => [ours, theirs, base].some((row) => typeof row?.[name] === 'string')
  return { row: { ...(ours ?? theirs ?? base), ...((await parseFields(data, 'The row', isText)) as Row) } }
}

async function requirePending(db: Database): Promise<PendingMerge> {
  const merge = await db.pendingMerge()
  if (merge) return merge
  throw new OffshootError('NOT_FOUND', 'No merge is pending on this branch.')
}

function conflictNamed({ conflicts }: PendingMerge, prefix: string): Conflict {
  const [conflict, another] = conflicts.filter(({ id }) => id.startsWith(prefix))
  if (another) throw invalid(`Several conflicts begin with "${prefix}". Give more of the id.`)
  if (conflict) return conflict
  throw new OffshootError('NOT_FOUND', `The pending merge has no conflict "${prefix}". --list shows the ids.`)
}
