import { writeFile } from 'node:fs/promises'
import type { Command } from 'commander'
import { invalid } from '../../api/error.ts'
import type { ExportOptions } from '../../api/exchange.ts'
import { FORMATS } from '../../worker/exchange/options.ts'
import { choice, define } from '../command.ts'
import { printFile } from '../output/terminal.ts'
import { atOption, type Context, inRepository } from '../repository.ts'

export function addExport(program: Command): void {
  define(
    program,
    'export',
    'write one table or all of them as a file, or the whole history as a bundle',
    'export --table people --format csv > people.csv',
    'export --format sqlite --at v1 --out v1.sqlite',
    'export --format bundle --out backup.bundle',
  )
    .addOption(choice('--format <format>', "the file's format", FORMATS).makeOptionMandatory())
    .option('--table <name>', 'only this table or view')
    .option('-o, --out <file>', 'write to this file, not to standard output')
    .addOption(atOption())
    .action(inRepository(exportFile))
}

async function exportFile({ db, flags }: Context<ExportOptions & { out?: string }>): Promise<void> {
  const { format, table, out } = flags
  if (out === undefined && process.stdout.isTTY && (format === 'sqlite' || format === 'bundle')) {
    throw invalid(`A ${format} file is not text. Give --out, or redirect the output.`)
  }
  const bytes = await db.export({ format, table })
  if (out === undefined) printFile(bytes)
  else await writeFile(out, bytes)
}
