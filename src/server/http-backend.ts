import { node } from './builtins.ts'
import type { GitRequest } from './git-request.ts'
import { gitEnvironment, hasPlainSettings } from './native-git.ts'

export interface GitCall {
  readonly git: GitRequest
  /** The repository's folder. */
  readonly path: string
  /** The request's `Git-Protocol`. */
  readonly protocol: string | undefined
}

export interface GitAnswer {
  readonly status: number
  readonly headers: Headers
  readonly body: ReadableStream<Uint8Array>
  /** Resolves when git has ended, with whether it did its work. */
  readonly succeeded: Promise<boolean>
}

/**
 * Runs `git http-backend` as a CGI program on one repository, streaming both ways. For a POST it would only check the
 * settings and start another process, so where it can, that one is started in its place.
 */
export async function runHttpBackend(
  { git, path, protocol }: GitCall,
  input: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<GitAnswer> {
  const isDirect = !git.advertise && (await hasPlainSettings(path))
  const args = isDirect ? [git.service.slice('git-'.length), '--stateless-rpc', path] : ['http-backend']
  const child = node.childProcess.spawn('git', args, {
    stdio: ['pipe', 'pipe', 'ignore'],
    env: {
      ...gitEnvironment(),
      GIT_PROJECT_ROOT: path,
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: protocol,
      // Git lets only a named user push.
      REMOTE_USER: 'offshoot',
      REQUEST_METHOD: git.advertise ? 'GET' : 'POST',
      PATH_INFO: git.advertise ? '/info/refs' : `/${git.service}`,
      QUERY_STRING: git.advertise ? `service=${git.service}` : '',
      // With no CONTENT_LENGTH git reads to the end of its input, which also suits chunked requests.
      CONTENT_TYPE: `application/x-${git.service}-request`,
    },
  })
  await new Promise((resolve, reject) => child.once('spawn', resolve).once('error', reject))
  const succeeded = new Promise<boolean>((resolve) => child.once('exit', (code) => resolve(code === 0)))
  // Git may refuse a request before it has read it all.
  node.stream.pipeline(input, child.stdin).catch(() => {})

  const output: AsyncIterator<Buffer> = child.stdout[Symbol.asyncIterator]()
  const { headers, rest } = isDirect
    ? { headers: new Headers({ 'content-type': git.answerType }), rest: new Uint8Array(0) }
    : await readCgiHeaders(output)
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
  return { status, headers, body, succeeded }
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
