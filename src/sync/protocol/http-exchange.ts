import type { OffshootError } from '../../api/error.ts'
import { ByteSink } from '../../primitives/byte-sink.ts'
import { toText } from '../../primitives/bytes.ts'
import { checkSignal, unlessAborted } from '../waiting.ts'
import { type Address, stalled, unreachable } from './http-errors.ts'
import { endedEarly } from './pkt-line.ts'

export interface Patience {
  readonly signal?: AbortSignal | undefined
  /** Milliseconds of silence after which a server counts as stalled. */
  readonly timeout?: number | undefined
}

/** How much of a server's own words is kept. */
export const MOST_TEXT = 256 * 1024

const DEFAULT_TIMEOUT = 30_000
/** `fetch` shows no progress of an upload, so it is given the time that a slow mobile link needs. */
const UPLOAD_BYTES_PER_MS = 16

/** One HTTP request and its answer. No wait on it outlasts the timeout or the signal. */
export class Exchange {
  readonly #address: Address
  readonly #patience: Patience
  readonly #connection = new AbortController()
  #body: ReadableStreamDefaultReader<Uint8Array> | undefined

  constructor(address: Address, patience: Patience) {
    this.#address = address
    this.#patience = patience
  }

  async send(fetcher: typeof fetch, url: string, init: RequestInit, bytes: number): Promise<Response> {
    const request = () => fetcher(url, { ...init, signal: this.#connection.signal })
    const response = await this.#wait(request, () => unreachable(this.#address), bytes / UPLOAD_BYTES_PER_MS)
    this.#body = response.body?.getReader()
    return response
  }

  async *chunks(): AsyncGenerator<Uint8Array> {
    for (let body = this.#body; body; ) {
      const { done, value } = await this.#wait(() => body.read(), endedEarly)
      if (done) return
      yield value
    }
  }

  /** The text of a refusal, as far as it arrives. */
  async text(): Promise<string> {
    const sink = new ByteSink(1024)
    try {
      for await (const chunk of this.chunks()) {
        sink.write(chunk)
        if (sink.length > MOST_TEXT) break
      }
    } catch {
      // The status is the answer.
    }
    return toText(sink.bytes)
  }

  /** Waits for the end of an answer that was read in full, so that its connection can be used again. */
  async finish(): Promise<void> {
    const { done } = await this.chunks()
      .next()
      .catch(() => ({ done: false }))
    if (!done) this.abort()
  }

  abort(): void {
    this.#connection.abort()
  }

  async #wait<T>(step: () => Promise<T>, failure: () => OffshootError, grace = 0): Promise<T> {
    const { signal, timeout = DEFAULT_TIMEOUT } = this.#patience
    checkSignal(signal)
    let timer: ReturnType<typeof setTimeout> | undefined
    const outcome = new Promise<T>((resolve, reject) => {
      timer = setTimeout(() => reject(stalled(this.#address, timeout)), Math.min(timeout + grace, 2 ** 31 - 1))
      step().then(resolve, () => reject(failure()))
    })
    try {
      return await unlessAborted(outcome, signal)
    } catch (error) {
      this.abort()
      throw error
    } finally {
      clearTimeout(timer)
    }
  }
}
