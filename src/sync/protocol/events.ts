import { checkLimit } from '../../primitives/limits.ts'
import type { RefEvent } from '../../primitives/ref-events.ts'

/** Reads a stream of server-sent events to its end. They only say when to fetch, so nothing in them is trusted. */
export async function readEvents(chunks: AsyncIterable<Uint8Array>, onEvent: (event: RefEvent) => void): Promise<void> {
  const decoder = new TextDecoder()
  let unfinished = ''
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split('\n')
    lines[0] = unfinished + lines[0]
    unfinished = lines.pop() as string
    checkLimit('objectBytes', unfinished.length, "The remote's list of refs")
    for (const line of lines) if (line.startsWith('data:')) onEvent({ ...JSON.parse(line.slice('data:'.length)) })
  }
}
