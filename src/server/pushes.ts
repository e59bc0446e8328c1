import { node } from './builtins.ts'
import { Refusal } from './handler.ts'
import { type GitCall, runHttpBackend } from './http-backend.ts'
import { type Limits, limitedBody } from './limits.ts'
import { removeDeadLocks, Upkeep } from './upkeep.ts'
import { Validation } from './validation.ts'

/** Takes pushes: each is received whole, measured and checked before git sees any of it. */
export class Pushes {
  readonly #limits: Limits
  readonly #validation: Validation | undefined
  readonly #upkeep: Upkeep
  readonly #onPushed: (path: string) => void

  constructor(limits: Limits, validate: boolean, onPushed: (path: string) => void, stopping?: AbortSignal) {
    this.#limits = limits
    this.#validation = validate ? new Validation() : undefined
    this.#upkeep = new Upkeep(stopping)
    this.#onPushed = onPushed
  }

  async answer(request: Request, call: GitCall): Promise<Response> {
    const { path, git } = call
    if (git.advertise) {
      const answer = await runHttpBackend(call, [])
      return new Response(answer.body, answer)
    }
    // `git gc` removes a file of this name that a crash left behind.
    const file = node.path.join(path, 'objects', `tmp_push_${node.crypto.randomUUID()}`)
    const discard = () => node.fs.rm(file, { force: true }).catch(() => {})
    try {
      await node.fs.writeFile(file, limitedBody(request, this.#limits.pushBytes, 'push'))
      const { size } = await node.fs.stat(file)
      await this.#checkRoom(path, size)
      const report = await this.#validation?.refusalOf({ path, file })
      if (report) {
        await discard()
        return new Response(report, { headers: { 'content-type': git.answerType } })
      }
      removeDeadLocks(path)
      const answer = await runHttpBackend(call, node.fsSync.createReadStream(file))
      const ended = answer.succeeded.then(() => {
        this.#onPushed(path)
        this.#upkeep.afterPush(path, size)
        return discard()
      })
      return new Response(answer.body.pipeThrough(new TransformStream({ flush: () => ended })), answer)
    } catch (error) {
      await discard()
      throw error
    }
  }

  async #checkRoom(path: string, bytes: number): Promise<void> {
    const max = this.#limits.repositoryBytes
    if (max === Infinity || (await this.#upkeep.fits(path, bytes, max))) return
    throw new Refusal(413, `The repository is full: this server keeps at most ${max} bytes in one.`)
  }
}
