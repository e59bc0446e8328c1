import { concat } from '../primitives/bytes.ts'
import { MB } from '../primitives/limits.ts'
import { Lru } from '../primitives/lru.ts'
import { node } from './builtins.ts'
import { type GitAnswer, type GitCall, runHttpBackend } from './http-backend.ts'
import { limitedBody } from './limits.ts'
import { listRefs } from './ls-refs.ts'
import { hasPlainSettings } from './native-git.ts'
import { currentRefs, hasRefFiles, readIfThere } from './ref-files.ts'

/** Git's own limit on the wants and haves of a request. */
const REQUEST_BYTES = 10 * MB
/** An answer is shared if git gives it this quickly, and it is this small. */
const WITHIN_MS = 1000
const ANSWER_BYTES = MB / 4
const KEPT_MS = 60_000

interface Whole {
  readonly headers: Headers
  readonly bytes: Uint8Array<ArrayBuffer>
}

/**
 * Answers requests that read. After a push, every other device asks for the same objects, so git is run once for
 * all who ask the same of a repository whose refs and settings are the same.
 */
export class Fetches {
  readonly #shared = new Lru<string, { at: number; whole: Promise<Whole | undefined> }>(32 * MB)

  async answer(request: Request, call: GitCall): Promise<Response> {
    const input: Uint8Array[] = []
    for await (const chunk of limitedBody(request, REQUEST_BYTES, 'request for objects')) input.push(chunk)
    if (!hasRefFiles(call.path)) return toResponse(await runHttpBackend(call, input))

    const listed = call.protocol === 'version=2' && !call.git.advertise && listRefs(call.path, concat(input))
    if (listed && (await hasPlainSettings(call.path))) {
      return new Response(listed, { headers: { 'content-type': call.git.answerType } })
    }

    const key = keyOf(call, input)
    const at = performance.now()
    const earlier = this.#shared.get(key)
    const whole = earlier && at - earlier.at < KEPT_MS ? await earlier.whole : undefined
    if (whole) return new Response(whole.bytes, { headers: whole.headers })

    const started = runHttpBackend(call, input).then(withCopy)
    const entry = { at, whole: started.then(({ copy }) => copy).catch(() => undefined) }
    this.#shared.set(key, entry, 1000)
    void entry.whole.then((kept) => this.#shared.set(key, entry, 1000 + (kept?.bytes.length ?? 0)))
    return (await started).response
  }
}

const toResponse = ({ body, status, headers }: GitAnswer) => new Response(body, { status, headers })

function keyOf({ path, git, protocol }: GitCall, input: readonly Uint8Array[]): string {
  const settings = ['HEAD', 'config', 'shallow'].map((name) => readIfThere(node.path.join(path, name)))
  const hash = node.crypto.createHash('sha256')
  hash.update(JSON.stringify([path, git.advertise, protocol, settings, [...currentRefs(path)]]))
  for (const chunk of input) hash.update(chunk)
  return hash.digest('base64')
}

function withCopy(answer: GitAnswer): { response: Response; copy: Promise<Whole | undefined> } {
  const [body, second] = answer.body.tee()
  return { response: toResponse({ ...answer, body }), copy: readWhole({ ...answer, body: second }) }
}

async function readWhole({ status, headers, body, succeeded }: GitAnswer): Promise<Whole | undefined> {
  const reader = body.getReader()
  let gaveUp = false
  const giveUp = () => {
    gaveUp = true
    reader.cancel().catch(() => {})
  }
  const timer = setTimeout(giveUp, WITHIN_MS).unref()
  const chunks: Uint8Array[] = []
  let size = 0
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    chunks.push(next.value)
    size += next.value.length
    if (size > ANSWER_BYTES) giveUp()
  }
  clearTimeout(timer)
  if (gaveUp || status !== 200 || !(await succeeded)) return undefined
  return { headers, bytes: new Uint8Array(concat(chunks)) }
}
