import { OffshootError } from '../../api/error.ts'
import { type Cell, integer, RawText, real } from './cell.ts'

type Call = (...args: number[]) => number

/**
 * The part of SQLite's C API that sql.js exports. Its own wrappers round large integers, bind them as REAL, and
 * drop a leading U+FEFF, so values cross here instead.
 */
export type Native = Record<
  | '_malloc'
  | '_free'
  | 'removeFunction'
  | `_sqlite3_bind_${'blob' | 'double' | 'int' | 'text'}`
  | `_sqlite3_column_${'blob' | 'bytes' | 'count' | 'double' | 'name' | 'text' | 'type'}`
  | `_sqlite3_value_${'blob' | 'bytes' | 'double' | 'text' | 'type'}`
  | `_sqlite3_${'changes' | 'clear_bindings' | 'create_function_v2' | 'errmsg' | 'extended_errcode'}`
  | `_sqlite3_${'finalize' | 'prepare_v2' | 'reset' | 'result_error' | 'result_text' | 'step'}`,
  Call
> & {
  _sqlite3_bind_int64(statement: number, index: number, value: bigint): number
  addFunction(callback: (...args: number[]) => void, signature: string): number
  UTF8ToString(pointer: number): string
}

/** `sqlite3_column_*` or `sqlite3_value_*`, which have the same shape. */
export type Reader = Record<'type' | 'double' | 'text' | 'blob' | 'bytes', Call>

/** Tells SQLite to copy a text or blob before the call returns. */
export const TRANSIENT = -1

const SCRATCH_BYTES = 64 * 1024
const encoder = new TextEncoder()
const strictDecoder = new TextDecoder('utf-8', { ignoreBOM: true, fatal: true })

/** Moves values in and out of the wasm's memory. */
export class Heap {
  readonly c: Native
  readonly columns: Reader
  readonly values: Reader
  /** Four bytes for a C function to return a pointer in. */
  readonly out: number
  readonly #memory: WebAssembly.Memory
  readonly #scratch: number
  #view = new Uint8Array(0)

  constructor(c: Native, memory: WebAssembly.Memory) {
    const reader = (kind: 'column' | 'value'): Reader => ({
      type: c[`_sqlite3_${kind}_type`],
      double: c[`_sqlite3_${kind}_double`],
      text: c[`_sqlite3_${kind}_text`],
      blob: c[`_sqlite3_${kind}_blob`],
      bytes: c[`_sqlite3_${kind}_bytes`],
    })
    this.c = c
    this.columns = reader('column')
    this.values = reader('value')
    this.#memory = memory
    this.out = c._malloc(4)
    this.#scratch = c._malloc(SCRATCH_BYTES)
  }

  pointerAt(address: number): number {
    const view = this.#bytes
    const byte = (i: number) => view[address + i] as number
    return (byte(0) | (byte(1) << 8) | (byte(2) << 16) | (byte(3) << 24)) >>> 0
  }

  /** Writes 32-bit words from `address` on. */
  setWords(address: number, ...words: number[]): void {
    new Uint32Array(this.#memory.buffer, address >>> 0, words.length).set(words)
  }

  /** The memory itself, until it next grows. */
  view(address: number, length: number): Uint8Array {
    return this.#bytes.subarray(address >>> 0, (address >>> 0) + length)
  }

  /** Lends `use` a copy of `data` that ends in a NUL. */
  lend<T>(data: string | Uint8Array, use: (pointer: number, length: number) => T): T {
    if (typeof data === 'string' && data.length * 3 < SCRATCH_BYTES) return use(this.#scratch, this.#writeText(data))
    const bytes = typeof data === 'string' ? encoder.encode(data) : data
    const pointer = bytes.length < SCRATCH_BYTES ? this.#scratch : this.c._malloc(bytes.length + 1)
    if (!pointer) throw new OffshootError('LIMIT', 'SQLite is out of memory.')
    try {
      this.#bytes.set(bytes, pointer)
      this.#bytes[pointer + bytes.length] = 0
      return use(pointer, bytes.length)
    } finally {
      if (pointer !== this.#scratch) this.c._free(pointer)
    }
  }

  cell(reader: Reader, handle: number, index: number): Cell {
    switch (reader.type(handle, index)) {
      case 1: {
        const value = reader.double(handle, index)
        return Number.isSafeInteger(value) ? value : integer(BigInt(this.c.UTF8ToString(reader.text(handle, index))))
      }
      case 2:
        return real(reader.double(handle, index))
      case 3:
        return this.#readText(reader.text(handle, index), reader.bytes(handle, index))
      case 4: {
        const pointer = reader.blob(handle, index)
        const length = reader.bytes(handle, index)
        return this.#bytes.slice(pointer, pointer + length)
      }
      default:
        return null
    }
  }

  /** Growing the memory empties the old view. */
  get #bytes(): Uint8Array {
    if (this.#view.length === 0) this.#view = new Uint8Array(this.#memory.buffer)
    return this.#view
  }

  #writeText(text: string): number {
    const view = this.#bytes
    const start = this.#scratch
    let length = 0
    // For short ASCII, a loop beats the call into the browser's encoder.
    if (text.length < 64) {
      for (; length < text.length && text.charCodeAt(length) < 128; length++) {
        view[start + length] = text.charCodeAt(length)
      }
    }
    if (length < text.length) length = encoder.encodeInto(text, view.subarray(start, start + SCRATCH_BYTES)).written
    view[start + length] = 0
    return length
  }

  #readText(pointer: number, length: number): string | RawText {
    const view = this.#bytes
    if (length < 48) {
      const codes: number[] = new Array(length)
      let all = 0
      for (let i = 0; i < length; i++) {
        codes[i] = view[pointer + i] as number
        all |= codes[i] as number
      }
      if (all < 128) return String.fromCharCode.apply(null, codes)
    }
    const bytes = view.subarray(pointer, pointer + length)
    try {
      return strictDecoder.decode(bytes)
    } catch {
      return new RawText(bytes.slice())
    }
  }
}
