import type { ChildProcess } from 'node:child_process'
import { Serial } from '../primitives/serial.ts'
import { node } from './builtins.ts'
import { Refusal } from './handler.ts'

export interface ReceivedPush {
  /** The repository's folder. */
  readonly path: string
  /** Holds the body of the request. */
  readonly file: string
}

/** `report` is the answer to a push that is refused. `failed` is the code of a fault that is the server's own. */
export interface Verdict {
  readonly report?: Uint8Array<ArrayBuffer> | undefined
  readonly failed?: string
}

const TIME_LIMIT_MS = 25_000
const IDLE_MS = 60_000

/** Has pushes checked, one at a time. That runs a client's schema in SQLite, so it is done in a process of its own. */
export class Validation {
  readonly #turns = new Serial()
  #child: ChildProcess | undefined
  #idle: NodeJS.Timeout | undefined

  /** Git's report of a refused push, or nothing if devices can pull it. */
  refusalOf(push: ReceivedPush): Promise<Verdict['report']> {
    return this.#turns.run(async () => {
      clearTimeout(this.#idle)
      try {
        const { report, failed } = await this.#ask(push)
        if (failed)
          throw new Refusal(503, `The server could not validate the push (${failed}).`, { 'retry-after': '5' })
        return report
      } finally {
        this.#idle = setTimeout(() => this.#stop(), IDLE_MS).unref()
      }
    })
  }

  #ask(push: ReceivedPush): Promise<Verdict> {
    if (!this.#child?.connected) this.#child = startValidator()
    const child = this.#child
    return new Promise<Verdict>((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#stop()
        reject(
          new Refusal(413, `This server gives a push ${TIME_LIMIT_MS / 1000} s to be validated. Send less at once.`),
        )
      }, TIME_LIMIT_MS)
      const settle = (verdict: Verdict) => {
        clearTimeout(timer)
        child.off('message', settle).off('exit', died).off('error', died)
        resolve(verdict)
      }
      const died = () => settle({ failed: 'its validator stopped' })
      child.on('message', settle).on('exit', died).on('error', died).send(push)
    })
  }

  #stop(): void {
    this.#child?.kill('SIGKILL')
    this.#child = undefined
  }
}

function startValidator(): ChildProcess {
  const here = node.url.fileURLToPath(import.meta.url)
  const isSource = here.endsWith('.ts')
  const folder = node.path.dirname(here)
  const child = node.childProcess.fork(node.path.join(folder, isSource ? 'validator.ts' : 'validator.js'), {
    execArgv: isSource ? ['--import', 'tsx'] : [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  })
  child.on('error', () => {}).unref()
  child.channel?.unref()
  return child
}
