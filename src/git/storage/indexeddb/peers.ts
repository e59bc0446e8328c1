export type Message =
  /** The sender has just opened the store, or answers one that has. */
  | { readonly type: 'hello' | 'welcome' }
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
  #alone = true
  #untold = false

  constructor(name: string, ended: AbortSignal) {
    this.#channel = typeof BroadcastChannel === 'undefined' ? undefined : new BroadcastChannel(name)
    this.#ended = ended
    ended.addEventListener('abort', () => this.#channel?.close())
    this.listen(({ type }) => {
      this.#alone = false
      if (type === 'hello') this.send({ type: 'welcome' })
      if (this.#untold) this.tellOfWrite()
    })
    this.send({ type: 'hello' })
  }

  /** A message slows a write down, so none is sent until another handle has been heard. */
  tellOfWrite(): void {
    this.#untold = this.#alone
    if (!this.#alone) this.send({ type: 'moved' })
  }

  send(message: Message): void {
    if (!this.#ended.aborted) this.#channel?.postMessage(message)
  }

  listen(listener: (message: Message) => void): void {
    this.#channel?.addEventListener('message', ({ data }) => listener(data))
  }
}
