import type { Command } from 'commander'
import { invalid, messageOf, OffshootError } from '../../api/error.ts'
import { createGitServer, createProxy, type Handler, listen } from '../../server/index.ts'
import { isLoopback } from '../../server/origin.ts'
import { action, type CommonFlags, define, wholeNumber } from '../command.ts'
import { note, print } from '../output/terminal.ts'
import { ownToken } from '../secrets.ts'
import { untilStopped } from '../stop.ts'

interface ListenFlags {
  readonly port: number
  readonly host: string
  readonly origin?: string[]
}

export function addServers(program: Command): void {
  const serve = define(
    program,
    'serve <dir>',
    'serve the bare repositories in a folder over HTTP, with CORS',
    'serve ./repositories',
    'serve ./repositories --host 0.0.0.0 --port 8080 --token "$TOKEN"',
  )
  listening(serve, 8080).action(
    action(async (flags: ListenFlags & CommonFlags, dir: string) => {
      const token = ownToken(flags)
      const handler = createGitServer({ dir, token, origins: flags.origin })
      if (!token && flags.host !== '::1' && !isLoopback(flags.host)) {
        note('warning: With no --token, whoever can reach this port can read and write every repository.')
      }
      await run(handler, flags, `Serving ${dir}`)
    }),
  )

  const proxy = define(
    program,
    'proxy',
    'relay git requests from web pages to hosts that send no CORS headers',
    'proxy --allow https://github.com https://gitlab.com',
    'proxy --allow https://github.com --origin https://app.example.com --port 8081',
  ).requiredOption('--allow <origin...>', 'the git hosts that may be reached')
  listening(proxy, 8081).action(
    action(({ allow, ...flags }: ListenFlags & { allow: string[] }) =>
      run(createProxy({ allow, origins: flags.origin }), flags, `Relaying to ${allow.join(', ')}`),
    ),
  )
}

function listening(command: Command, port: number): Command {
  return command
    .option('--port <number>', 'the port; 0 takes any free one', wholeNumber, port)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--origin <origin...>', 'the web pages that may call; * is any')
}

async function run(handler: Handler, { port, host }: ListenFlags, what: string): Promise<void> {
  // Node takes an empty host for every interface.
  if (host.trim() === '') throw invalid('--host is empty. Give an address, or leave it out.')
  const server = await listen(handler, { port, host }).catch((error) => {
    const message = `Cannot listen on port ${port} of ${host} (${messageOf(error)}). Choose another --port or --host.`
    throw new OffshootError('NETWORK', message)
  })
  const stopped = untilStopped()
  print(`${what} at ${server.url}`)
  await stopped
  await server.close()
}
