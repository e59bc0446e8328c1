/** A buffer that grows at its end. */
export class ByteSink {
  #buffer: Uint8Array<ArrayBuffer>
  length = 0

  constructor(capacity = 256) {
    this.#buffer = new Uint8Array(capacity)
  }

  /** A view of what was written. */
  get bytes(): Uint8Array<ArrayBuffer> {
    return this.#buffer.subarray(0, this.length)
  }

  /** The whole buffer, with room for `count` more bytes. Whoever writes there advances `length`. */
  reserve(count: number): Uint8Array<ArrayBuffer> {
    if (this.length + count > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(this.length + count, this.#buffer.length * 2))
      larger.set(this.bytes)
      this.#buffer = larger
    }
    return this.#buffer
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value
  }

  write(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.length)
    this.length += bytes.length
  }

  /** Seven bits a byte, the lowest first. */
  varint(value: number): void {
    let rest = value
    for (; rest > 127; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 128)
    this.byte(rest)
  }

  /** A copy with no spare capacity, which IndexedDB and `postMessage` would otherwise clone as well. */
  finish(): Uint8Array<ArrayBuffer> {
    return this.#buffer.slice(0, this.length)
  }
}
