import type { Command } from 'commander'
import { invalid } from '../../api/error.ts'
import type { Params } from '../../api/sql.ts'
import type { Command as Statement } from '../../tables/sql/command.ts'
import { tokenize } from '../../tables/sql/tokens.ts'
import { commandsOf, isRead } from '../../worker/session/reader.ts'
import { define } from '../command.ts'
import { parseYaml, textOf } from '../input.ts'
import { type FormatFlags, printReport, printResult, rowFormats } from '../output/formats.ts'
import { count, shortId } from '../output/terminal.ts'
import { atOption, type Context, inRepository } from '../repository.ts'

interface QueryFlags extends FormatFlags {
  readonly params?: string
  readonly message?: string
}

export function addQuery(program: Command): void {
  define(
    program,
    'query <sql>',
    'run SQL, as one commit if it writes; - reads standard input',
    'query "SELECT * FROM people" --format csv',
    'query "SELECT count(*) FROM people" --at HEAD~3',
    `query "UPDATE people SET name = ? WHERE id = ?" --params '[Ada, 7]' -m "Correct a name"`,
    'query - < schema.sql',
  )
    .option('--params <yaml>', 'values to bind: a list for ?, or a map for :name')
    .option('-m, --message <text>', "the commit's message")
    .addOption(atOption())
    .addOption(rowFormats())
    .action(inRepository(query))
}

async function query({ db, flags }: Context<QueryFlags>, argument: string): Promise<void> {
  const sql = await textOf(argument)
  const params = flags.params === undefined ? undefined : await parseParams(flags.params)
  const options = { message: flags.message }
  const statements = commandsOf(sql)
  const last = statements.at(-1)
  if (!last || (statements.length === 1 && isRead(last))) return printResult(flags, await db.raw(sql, params))
  if (!givesRows(last)) {
    const result = await db.exec(sql, params, options)
    const { changes, commit } = result
    return printReport(flags, result, () =>
      commit
        ? `Committed ${shortId(commit)}${changes > 0 ? `: ${count(changes, 'row')} changed` : ''}.`
        : 'Nothing changed.',
    )
  }
  const script = statements.slice(0, -1).map((statement) => statement.sql)
  const used = statements.slice(0, -1).reduce((sum, { variables }) => sum + variables.length, 0)
  const [first, rest] = Array.isArray(params) ? [params.slice(0, used), params.slice(used)] : [params, params]
  const result = await db.transaction(async (tx) => {
    if (script.length > 0) await tx.exec(script.join('\n;'), first)
    return tx.raw(last.sql, rest)
  }, options)
  await printResult(flags, result)
}

const givesRows = (statement: Statement): boolean =>
  isRead(statement) ||
  (/returning/i.test(statement.sql) && [...tokenize(statement.sql)].some(({ keyword }) => keyword === 'RETURNING'))

async function parseParams(text: string): Promise<Params> {
  const params = await parseYaml(text, '--params')
  if (typeof params === 'object' && params !== null) return params as Params
  throw invalid("--params takes a list, such as '[Ada, 7]', or a map, such as '{id: 7}'.")
}
