import { invalid, messageOf } from '../api/error.ts'
import { EVENTS_HEADER } from '../primitives/ref-events.ts'
import { type AccessOptions, accessChecker } from './access.ts'
import { Announcer } from './announcer.ts'
import { node } from './builtins.ts'
import { withCors } from './cors.ts'
import { Fetches } from './fetches.ts'
import { type GitRequest, NOT_GIT, parseEventsRequest, parseGitRequest } from './git-request.ts'
import { type Handler, Refusal, refuse } from './handler.ts'
import { rateLimiter, resolveLimits, type ServerLimits } from './limits.ts'
import { runGit } from './native-git.ts'
import { Pushes } from './pushes.ts'
import { hasRefFiles } from './ref-files.ts'
import { createRepository, locateRepository, repositoryName } from './repositories.ts'
import { noteFor, type RequestLog, withLog } from './request-log.ts'

export interface GitServerOptions extends AccessOptions {
  /** The folder of bare repositories. It is made if it is missing. */
  dir: string
  /**
   * The pages that may call; `*` is any. The default is any with `token`, `jwt` or `authorize`, and otherwise pages on
   * this machine. Only pages that are listed by name may send cookies.
   */
  origins?: readonly string[]
  /** Refuses a push that devices would refuse to pull, and names the file and line. */
  validate?: boolean
  limits?: ServerLimits
  /** Hears of each request. */
  log?: (entry: RequestLog) => void
  /** Aborting it ends the streams and the upkeep, and turns new requests away. Requests in progress go on. */
  signal?: AbortSignal
}

/** Serves the bare repositories in a folder through `git http-backend`, with CORS. A first push creates one. */
export function createGitServer(options: GitServerOptions): Handler {
  const { dir, origins, validate = false, signal } = options
  if (!dir) throw invalid('A git server needs "dir", the folder of its repositories.')
  if (typeof validate !== 'boolean') throw invalid('"validate" must be true or false.')
  const checkAccess = accessChecker(options)
  const hasUsers = Boolean(options.jwt || options.authorize)
  const limits = resolveLimits(options.limits, hasUsers)
  const countRequest = rateLimiter(limits.requestsPerMinute)
  const announcer = new Announcer(limits)
  const fetches = new Fetches()
  const pushes = new Pushes(limits, validate, (path) => announcer.look(path), signal)
  const checkHealth = healthChecker(dir)
  signal?.addEventListener('abort', () => announcer.endAll())

  function checkRunning(): void {
    if (signal?.aborted) throw new Refusal(503, 'The server is stopping.', { 'retry-after': '1' })
  }

  async function serve(request: Request): Promise<Response> {
    const { pathname, search } = new URL(request.url)
    const git = parseGitRequest(request, pathname + search)
    const folders = git?.repository ?? parseEventsRequest(request, pathname)
    if (!folders?.length) {
      if (!hasUsers) await checkAccess(request, '', 'read')
      return refuse(404, NOT_GIT)
    }
    const repository = repositoryName(folders)
    const isPush = git?.service === 'git-receive-pack'
    noteFor(request, { repository, action: isPush ? 'push' : git ? 'fetch' : 'listen' })
    const admit = () => checkAccess(request, repository, isPush ? 'write' : 'read')
    const caller = await admit()
    if (caller.user) noteFor(request, { user: caller.user })
    countRequest(caller.id)

    const found = locateRepository(dir, folders, hasUsers)
    if (!found) return refuse(404, 'No repository can be at this path.')
    const { path, exists } = found
    checkRunning()
    if (!git) return announcer.stream(path, caller, admit, request.signal)
    if (isPush && !exists) await createRepository(path)
    const call = { git, path, protocol: request.headers.get('git-protocol') ?? undefined }
    const response = isPush || exists ? await (isPush ? pushes : fetches).answer(request, call) : emptyRepository(git)
    if (limits.streams > 0 && hasRefFiles(path)) response.headers.set(EVENTS_HEADER, '1')
    return response
  }

  async function health(request: Request): Promise<Response> {
    noteFor(request, { action: 'health' })
    checkRunning()
    await checkHealth()
    return new Response('ok\n', { headers: { 'cache-control': 'no-store' } })
  }

  const isGuarded = hasUsers || Boolean(options.token)
  const policy = { origins: origins ?? (isGuarded ? ['*'] : undefined), checkHost: !isGuarded, signIn: true }
  const forPages = withCors(policy, (request) => serve(request).catch(toResponse))
  return withLog(options.log, (request) =>
    /^\/healthz?$/.test(new URL(request.url).pathname) ? health(request).catch(toResponse) : forPages(request),
  )
}

function toResponse(error: unknown): Response {
  if (error instanceof Refusal) return error.response
  // The code says enough, and a system error's message would show the server's paths.
  const { code, syscall } = error as NodeJS.ErrnoException
  if (syscall?.startsWith('spawn')) return refuse(500, `The server could not run git (${code}). Is it installed?`)
  return refuse(500, `The server could not open the repository (${code ?? messageOf(error)}).`)
}

/** Makes a function that rejects unless the folder can be written and git runs. Anyone may ask, so git runs once. */
function healthChecker(dir: string): () => Promise<void> {
  let gitRuns = false
  return async () => {
    await node.fs.mkdir(dir, { recursive: true })
    await node.fs.access(dir, node.fs.constants.W_OK)
    if (!gitRuns) await runGit(dir, '--version')
    gitRuns = true
  }
}

/** Lists no refs, in a form that clients of either protocol read. Reading never creates anything. */
function emptyRepository({ advertise, answerType }: GitRequest): Response {
  const body = advertise ? '001e# service=git-upload-pack\n00000000' : '0000'
  return new Response(body, { headers: { 'content-type': answerType } })
}
