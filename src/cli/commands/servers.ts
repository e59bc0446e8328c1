import { pathToFileURL } from 'node:url'
import type { Command } from 'commander'
import { invalid, messageOf, OffshootError } from '../../api/error.ts'
import { createGitServer, createProxy, type GitServerOptions, type Handler, listen } from '../../server/index.ts'
import { isLoopback } from '../../server/origin.ts'
import { action, type CommonFlags, define, wholeNumber } from '../command.ts'
import { note, print } from '../output/terminal.ts'
import { fromEnvironment, ownToken } from '../secrets.ts'
import { stopSignal, untilStopped } from '../stop.ts'

interface ListenFlags {
  readonly port: number
  readonly host: string
  readonly origin?: string[]
}

interface ServeFlags extends ListenFlags {
  readonly jwtSecret?: string
  readonly jwksUrl?: string
  readonly issuer?: string
  readonly audience?: string
  readonly authorize?: string
  readonly validate?: boolean
  readonly maxPushBytes?: number
  readonly maxRepositoryBytes?: number
  readonly maxStreams?: number
  readonly maxStreamsPerCaller?: number
  readonly maxRequestsPerMinute?: number
  readonly quiet?: boolean
}

export function addServers(program: Command): void {
  const serve = define(
    program,
    'serve <dir>',
    'serve the bare repositories in a folder over HTTP, with CORS',
    'serve ./repositories',
    'serve ./repositories --host 0.0.0.0 --port 8080 --token "$TOKEN"',
    'serve ./repositories --jwks-url https://id.example.com/jwks.json --issuer https://id.example.com --audience notes',
  )
  listening(serve, 8080)
    .option('--jwt-secret <secret>', 'accept JWTs signed with this secret (or OFFSHOOT_JWT_SECRET)')
    .option('--jwks-url <url>', "accept JWTs signed with a sign-in service's published keys")
    .option('--issuer <iss>', "what a JWT's issuer must be")
    .option('--audience <aud>', "what a JWT's audience must include")
    .option('--authorize <module>', 'a JavaScript file whose default export decides each request')
    .option('--validate', 'refuse a push that devices would refuse to pull')
    .option('--max-push-bytes <number>', 'the limit on one push', wholeNumber)
    .option('--max-repository-bytes <number>', 'the limit on one repository', wholeNumber)
    .option('--max-streams <number>', 'the limit on open streams', wholeNumber)
    .option('--max-streams-per-caller <number>', "the limit on one caller's open streams", wholeNumber)
    .option('--max-requests-per-minute <number>', "the limit on one caller's requests", wholeNumber)
    .option('--quiet', 'log no requests')
    .action(action(serveFolder))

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

async function serveFolder(flags: ServeFlags & CommonFlags, dir: string): Promise<void> {
  const { jwksUrl, issuer, audience } = flags
  const secret = flags.jwtSecret ?? (jwksUrl ? undefined : fromEnvironment('OFFSHOOT_JWT_SECRET'))
  const jwt = { secret, jwksUrl, issuer, audience }
  const access = {
    token: ownToken(flags),
    jwt: Object.values(jwt).some((value) => value !== undefined) ? jwt : undefined,
    authorize: flags.authorize === undefined ? undefined : await loadAuthorize(flags.authorize),
  }
  const handler = createGitServer({
    ...access,
    dir,
    origins: flags.origin,
    validate: flags.validate,
    limits: {
      pushBytes: flags.maxPushBytes,
      repositoryBytes: flags.maxRepositoryBytes,
      streams: flags.maxStreams,
      streamsPerCaller: flags.maxStreamsPerCaller,
      requestsPerMinute: flags.maxRequestsPerMinute,
    },
    log: flags.quiet ? undefined : (entry) => note(JSON.stringify(entry)),
    signal: stopSignal(),
  })
  if (!Object.values(access).some(Boolean) && flags.host !== '::1' && !isLoopback(flags.host)) {
    note('warning: With no --token, whoever can reach this port can read and write every repository.')
  }
  await run(handler, flags, `Serving ${dir}`)
}

async function loadAuthorize(file: string): Promise<GitServerOptions['authorize']> {
  const module = await import(/* @vite-ignore */ pathToFileURL(file).href).catch((error) => {
    throw invalid(`--authorize could not load ${file}: ${messageOf(error)}`)
  })
  if (typeof module.default === 'function') return module.default
  throw invalid(`${file} must export a function as its default, for --authorize.`)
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
  await server.drain()
}
