import { node } from './builtins.ts'
import type { GitRequest } from './git-request.ts'

/** This process's environment, less what would point git at another repository. */
export function gitEnvironment(): NodeJS.ProcessEnv {
  const kept = ([name]: [string, unknown]) => !/^(GIT_(?!EXEC_PATH|CONFIG_)|HTTP_|CONTENT_)/.test(name)
  return Object.fromEntries(Object.entries(process.env).filter(kept))
}

/** Runs `git http-backend` as a CGI program on one repository, streaming both ways. */
export async function runHttpBackend(request: Request, git: GitRequest, repository: string): Promise<Response> {
  const header = (name: string) => request.headers.get(name) ?? undefined
  const child = node.childProcess.spawn('git', ['http-backend'], {
    stdio: ['pipe', 'pipe', 'ignore'],
    env: {
      ...gitEnvironment(),
      GIT_PROJECT_ROOT: repository,
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: header('git-protocol'),
      // Git lets only a named user push.
      REMOTE_USER: 'offshoot',
      REQUEST_METHOD: request.method,
      PATH_INFO: git.advertise ? '/info/refs' : `/${git.service}`,
      QUERY_STRING: git.advertise ? `service=${git.service}` : '',
      // With no CONTENT_LENGTH git reads to the end of its input, which also suits chunked requests.
      CONTENT_TYPE: header('content-type'),
      HTTP_CONTENT_ENCODING: header('content-encoding'),
    },
  })
  await new Promise((resolve, reject) => child.once('spawn', resolve).once('error', reject))
  // If the request breaks off, git sees its input end early and refuses it.
  node.stream.pipeline(request.body ?? [], child.stdin).catch(() => {})

  const output: AsyncIterator<Buffer> = child.stdout[Symbol.asyncIterator]()
  const { headers, rest } = await readCgiHeaders(output)
  const status = Number.parseInt(headers.get('status') ?? '200', 10)
  headers.delete('status')
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => (rest.length > 0 ? controller.enqueue(rest) : undefined),
    async pull(controller) {
      const { done, value } = await output.next()
      if (done) controller.close()
      else controller.enqueue(value)
    },
    cancel: () => void child.stdout.destroy(),
  })
  return new Response(body, { status, headers })
}

async function readCgiHeaders(output: AsyncIterator<Buffer>): Promise<{ headers: Headers; rest: Buffer }> {
  let read = Buffer.alloc(0)
  while (!read.includes('\r\n\r\n')) {
    const { done, value } = await output.next()
    if (done) throw new Error('git http-backend gave no answer')
    read = Buffer.concat([read, value])
  }
  const end = read.indexOf('\r\n\r\n')
  const headers = new Headers()
  for (const line of read.toString('latin1', 0, end).split('\r\n')) {
    headers.append(line.slice(0, line.indexOf(':')), line.slice(line.indexOf(':') + 1))
  }
  return { headers, rest: read.subarray(end + 4) }
}
