export type Message =
  /** A write was stored. */
  | { readonly type: 'moved' }
  /** The sender waits for the write lock. */
  | { readonly type: 'want' }
  /** The sender holds the write lock, and is not to be robbed of it for `ms`. */
  | { readonly type: 'alive'; readonly ms: number }

/** The other handles on a store, in any tab. A message is a hint, and may never arrive. */
export class Peers {
  readonly #channel: BroadcastChannel | undefined
  readonly #ended: AbortSignal

  constructor(name: string, ended: AbortSignal) {
    this.#channel = typeof BroadcastChannel === 'undefined' ? undefined : new BroadcastChannel(name)
    this.#ended = ended
    ended.addEventListener('abort', () => this.#channel?.close())
  }

  send(message: Message): void {
    if (!this.#ended.aborted) this.#channel?.postMessage(message)
  }

  listen(listener: (message: Message) => void): void {
    this.#channel?.addEventListener('message', ({ data }) => listener(data))
  }
}
