import { Argument, type Command } from 'commander'
import { OffshootError } from '../../api/error.ts'
import type { TableInfo } from '../../api/schema.ts'
import { action, type CommonFlags, define } from '../command.ts'
import { withGitHub } from '../github.ts'
import { type FormatFlags, printRows, rowFormats } from '../output/formats.ts'
import { atOption, withRepository } from '../repository.ts'

const KINDS = ['tables', 'views', 'collections'] as const

export function addList(program: Command): void {
  define(
    program,
    'list',
    'list the tables, views or collections',
    'list views --format json',
    'list tables --github ada/notes',
  )
    .addArgument(new Argument('[kind]').choices(KINDS).default('tables'))
    .addOption(atOption())
    .addOption(rowFormats())
    .action(action(list))
}

async function list(flags: CommonFlags & FormatFlags, kind: (typeof KINDS)[number]): Promise<void> {
  if (flags.github !== undefined) {
    if (kind !== 'tables') {
      throw new OffshootError('UNSUPPORTED', `--github lists only tables. For ${kind}, clone the repository.`)
    }
    return withGitHub(flags.github, flags, async (github) => printRows(flags, await github.tables(), summarize))
  }
  await withRepository(flags, async ({ db }) => {
    if (kind === 'tables') await printRows(flags, await db.schema.tables(), summarize)
    else if (kind === 'views') await printRows(flags, await db.schema.views())
    else await printRows(flags, await db.collections.list(), ({ name, format }) => ({ name, format }))
  })
}

const summarize = ({ name, primaryKey, columns }: TableInfo) => ({
  name,
  key: primaryKey.join(', '),
  columns: columns.map((column) => column.name).join(', '),
})
