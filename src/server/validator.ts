// The process that a git server starts for `validate`. It reads each push as a device would, and stores nothing.
import { readFile } from 'node:fs/promises'
import { hasCode, OffshootError, toOffshootError } from '../api/error.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import { checkPush } from '../node/check-push.ts'
import { concat, toBytes, toText } from '../primitives/bytes.ts'
import { NO_OBJECT } from '../sync/protocol/advertisement.ts'
import { encodeLines, FLUSH } from '../sync/protocol/pkt-line.ts'
import type { ReceivedPush, Verdict } from './validation.ts'

interface Push {
  readonly changes: RefUpdate[]
  readonly capabilities: readonly string[]
  readonly pack: Uint8Array
}

async function judge({ path, file }: ReceivedPush): Promise<Verdict> {
  let push: Push = { changes: [], capabilities: [], pack: new Uint8Array(0) }
  try {
    push = parsePush(await readFile(file))
    await checkPush(path, push.changes, push.pack)
    return {}
  } catch (error) {
    const { code, message } = toOffshootError(error, 'STORAGE')
    return hasCode(error, 'QUOTA') || code === 'STORAGE' ? { failed: code } : { report: refusal(push, message) }
  }
}

/** Whatever git might read as a command and this does not, such as a signed push, is refused. */
function parsePush(body: Uint8Array): Push {
  const unreadable = () => new OffshootError('CORRUPT', 'The push is not a plain list of refs and a pack.')
  let offset = 0
  const section = () => {
    for (const lines: string[] = []; ; ) {
      const digits = toText(body.subarray(offset, offset + 4))
      const length = /^[0-9a-f]{4}$/i.test(digits) ? Number.parseInt(digits, 16) : -1
      if (length !== FLUSH && length < 4) throw unreadable()
      const start = offset + 4
      offset += Math.max(length, 4)
      if (length === FLUSH) return lines
      lines.push(toText(body.subarray(start, offset)).replace(/\n$/, ''))
    }
  }
  const lines = section().filter((line) => !line.startsWith('shallow '))
  const capabilities = lines.flatMap((line) => line.split('\0')[1]?.split(' ') ?? [])
  if (capabilities.includes('push-options')) section()
  const changes = lines.map((line) => {
    const [, from, to, name] = /^([0-9a-f]{40}) ([0-9a-f]{40}) ([^\0]+)/.exec(line) ?? []
    if (!from || !to || !name) throw unreadable()
    return { name, from: from === NO_OBJECT ? null : from, to: to === NO_OBJECT ? null : to }
  })
  return { changes, capabilities, pack: body.subarray(offset) }
}

/** The report that `git receive-pack` gives when a hook declines. */
function refusal({ changes, capabilities }: Push, message: string): Uint8Array<ArrayBuffer> {
  const reason = message.replace(/\p{Cc}+/gu, ' ').slice(0, 2000)
  if (changes.length === 0) return new Uint8Array(encodeLines([`ERR ${reason}`]))
  const lines = ['unpack ok', ...changes.map(({ name }) => `ng ${name} ${reason}`), FLUSH] as const
  if (!capabilities.includes('side-band-64k')) return new Uint8Array(encodeLines(lines))
  const onBand = (bytes: Uint8Array) => [toBytes(`${(bytes.length + 5).toString(16).padStart(4, '0')}\x01`), bytes]
  return new Uint8Array(concat([...lines.flatMap((line) => onBand(encodeLines([line]))), encodeLines([FLUSH])]))
}

process.on('message', async (push: ReceivedPush) => process.send?.(await judge(push)))
process.on('disconnect', () => process.exit())
