import type { Command } from 'commander'
import { invalid, OffshootError } from '../../api/error.ts'
import type { Problem } from '../../tables/state/problem.ts'
import { define } from '../command.ts'
import { type FormatFlags, printReport, reportFormats } from '../output/formats.ts'
import { count, note, oneLine, shortId } from '../output/terminal.ts'
import { type Context, inRepository } from '../repository.ts'

interface ValidateFlags extends FormatFlags {
  readonly fromCommit?: string
  readonly toCommit?: string
}

export function addChecks(program: Command): void {
  define(program, 'commit', 'check, tidy and commit the edits in the working tree', 'commit -m "Correct two prices"')
    .option('-m, --message <text>', "the commit's message")
    .addOption(reportFormats())
    .action(inRepository(commit))

  define(
    program,
    'validate',
    'report every row that cannot be read or breaks the schema',
    'validate',
    'validate --from-commit origin/main --to-commit HEAD --format json',
  )
    .option('--from-commit <rev>', 'read only what has changed since this commit')
    .option('--to-commit <rev>', 'check this commit, not the working tree')
    .addOption(reportFormats())
    .action(inRepository(validate))
}

async function commit(context: Context<FormatFlags & { message?: string }>): Promise<void> {
  const { flags, storage } = context
  if (flags.branch !== undefined && flags.branch !== storage.head) {
    throw invalid(`The edits belong to ${storage.head}, which is checked out. Leave out --branch.`)
  }
  await unlockTenant(context)
  const { commitEdits } = await import('../../node/edits/commit.ts')
  const result = await commitEdits(context, flags.message)
  const { commit, files, problems } = result
  await printReport(flags, result, () => {
    if (problems.length > 0) return problems.map(describe).join('\n')
    if (commit) return [`Committed ${shortId(commit)}.`, ...files.map((path) => `  ${oneLine(path)}`)].join('\n')
    return files.length > 0 ? 'The edits change no data, so the files were only tidied.' : 'Nothing to commit.'
  })
  failOn(problems, ', so nothing was committed')
}

async function validate(context: Context<ValidateFlags>): Promise<void> {
  const { flags, storage } = context
  const isCheckedOut = flags.branch === storage.head && !storage.detachedAt
  await unlockTenant(context)
  const code = await import('../../node/edits/validate.ts')
  const to = flags.toCommit ?? (isCheckedOut ? undefined : flags.branch)
  const { problems, unchecked } = await code.validate(context, { from: flags.fromCommit, to })
  for (const name of unchecked) {
    note(`warning: The tenant "${oneLine(name)}" is encrypted, and needs --tenant and --key to be checked.`)
  }
  const ok = problems.length === 0
  await printReport(flags, { ok, problems, unchecked }, () => (ok ? 'No problems.' : problems.map(describe).join('\n')))
  failOn(problems)
}

/** Any call with a key makes it known to the engine. This one reads no row. */
const unlockTenant = ({ db }: Context) => db.branches.list()

/** In the form that editors and CI systems turn into links. */
function describe({ file, line, table, column, message }: Problem): string {
  const subject = [table, column].filter(Boolean).join('.')
  return oneLine(`${file}:${line}: ${subject && `${subject}: `}${message}`)
}

function failOn(problems: readonly Problem[], consequence = ''): void {
  if (problems.length === 0) return
  const code = problems.some(({ code }) => code === 'CORRUPT') ? 'CORRUPT' : 'CONSTRAINT'
  throw new OffshootError(code, `Found ${count(problems.length, 'problem')}${consequence}.`)
}
