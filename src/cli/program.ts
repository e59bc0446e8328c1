import { createRequire } from 'node:module'
import { Command } from 'commander'
import { withExamples } from './command.ts'
import { addBranches } from './commands/branches.ts'
import { addChecks } from './commands/checks.ts'
import { addCodegen } from './commands/codegen.ts'
import { addExport } from './commands/export.ts'
import { addFind } from './commands/find.ts'
import { addHistory } from './commands/history.ts'
import { addImport } from './commands/import.ts'
import { addList } from './commands/list.ts'
import { addMerge } from './commands/merge.ts'
import { addQuery } from './commands/query.ts'
import { addRecords } from './commands/records.ts'
import { addRemotes } from './commands/remotes.ts'
import { addResolve } from './commands/resolve.ts'
import { addRewrite } from './commands/rewrite.ts'
import { addServers } from './commands/servers.ts'
import { addSnapshots } from './commands/snapshots.ts'
import { addStart } from './commands/start.ts'
import { addStatus } from './commands/status.ts'
import { addSync } from './commands/sync.ts'
import { addTenants } from './commands/tenants.ts'
import { addWatch } from './commands/watch.ts'
import { reportMisuse } from './output/failure.ts'

/** By their headings in the help. */
const COMMANDS = {
  'Repository:': [addStart, addStatus, addChecks],
  'Data:': [addQuery, addRecords, addList, addFind, addWatch, addTenants],
  'Remotes:': [addSync, addRemotes],
  'History:': [addHistory, addBranches, addSnapshots, addRewrite, addMerge, addResolve],
  'Files:': [addImport, addExport, addCodegen],
  'Servers:': [addServers],
}

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('offshoot/package.json') as { version: string }
  const program = new Command('offshoot')
    .description('SQLite, stored in a git repository.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: reportMisuse })
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .option('--path <dir>', 'the repository, if it is not the one you are in')
    .option('--branch <name>', 'the branch, if not the one that is checked out')
    .option('--tenant <name>', 'the tenant, if not main')
    .option('--key <key>', "an encrypted tenant's key (or OFFSHOOT_KEY)")
    .option('--github <owner/repo[@ref]>', "work through GitHub's API, with no clone")
    .option('--token <token>', 'for a remote or `serve` (or OFFSHOOT_TOKEN), or for GitHub (or GITHUB_TOKEN)')
    .option('--progress', 'report progress on stderr, also with no terminal')
    .option('--no-progress', 'report none')
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading)
    for (const add of commands) add(program)
  }
  program.commandsGroup('Help:').helpCommand('help [command]', "show a command's flags and examples")
  return withExamples(
    program,
    'clone https://github.com/ada/notes.git',
    'query "SELECT * FROM notes" --path notes',
    "update notes/7 --data 'done: 1' --path notes",
    'sync --path notes',
  )
}
