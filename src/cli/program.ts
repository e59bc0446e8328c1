import { createRequire } from 'node:module'
import { Command } from 'commander'
import { addServers } from './commands/servers.ts'
import { reportMisuse } from './output/failure.ts'

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('offshoot/package.json') as { version: string }
  const program = new Command('offshoot')
    .description('SQLite, stored in a git repository.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: reportMisuse })
    .configureHelp({ showGlobalOptions: true })
    .option('--token <token>', 'the token of a remote or of `serve` (or OFFSHOOT_TOKEN)')
  addServers(program)
  return program
}
