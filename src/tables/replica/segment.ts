import { chacha20poly1305 } from '@noble/ciphers/chacha.js'
import { tryVerified, writeChecksum } from '../../git/storage/checksum.ts'
import { fromHex, toHex } from '../../primitives/bytes.ts'
import { MB } from '../../primitives/limits.ts'
import { randomBytes, source } from '../crypto/cipher.ts'
import { type PageWindow, PageWindows } from './page-windows.ts'

declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer }

export const PAGE_BYTES = 4096

/** Reaching a blob costs far more than copying from it, so this many pages are read at once. */
const WINDOW_PAGES = 16
/** A scan reads further ahead each time, up to this many windows. */
const MOST_WINDOWS = 16
const windows = new PageWindows()
let segments = 0

/** What an image says of a segment. The key is there if the tenant is encrypted. */
export type SegmentEntry = readonly [id: string, key?: string]

/**
 * Some pages of a database, which never change. Each has a checksum, or is encrypted and has a tag. Either is bound to
 * the segment and the slot, so no other page can pass for it. A blob stays readable after a tab deletes its record.
 */
export class Segment {
  readonly entry: SegmentEntry
  data: Uint8Array | Blob
  readonly #key: Uint8Array | undefined
  readonly #seed: number
  readonly #serial = segments++
  /** The bytes of a slot. */
  readonly #stride: number
  /** The window after the last one read, and how many that read took. */
  #ahead = { next: -1, count: 1 }

  constructor(entry: SegmentEntry, data: Uint8Array | Blob) {
    const [id, key] = entry
    this.entry = entry
    this.data = data
    this.#key = key ? fromHex(key) : undefined
    this.#seed = Number.parseInt(id.slice(0, 7), 16)
    this.#stride = PAGE_BYTES + (key ? 16 : 4)
  }

  static of(pages: readonly Uint8Array[], { encrypted, blobs }: { encrypted: boolean; blobs: boolean }): Segment {
    const id = toHex(randomBytes(8))
    const segment = new Segment(encrypted ? [id, toHex(randomBytes(32))] : [id], new Uint8Array())
    const stride = segment.#stride
    const bytes = blobs ? scratchOf(pages.length * stride) : new Uint8Array(pages.length * stride)
    for (const [slot, page] of pages.entries()) {
      const stored = bytes.subarray(slot * stride, (slot + 1) * stride)
      if (encrypted) segment.#cipher(slot).encrypt(page, stored)
      else writeChecksum(page, stored, segment.#seed + slot)
    }
    segment.data = blobs ? blobOf(bytes) : bytes
    return segment
  }

  get id(): string {
    return this.entry[0]
  }

  get slots(): number {
    return (this.data instanceof Blob ? this.data.size : this.data.length) / this.#stride
  }

  /** Throws if the page is missing or damaged. */
  page(slot: number): Uint8Array {
    const { data } = this
    const slotIn = (bytes: Uint8Array, at: number) => bytes.subarray(at * this.#stride, (at + 1) * this.#stride)
    if (data instanceof Uint8Array && !this.#key) return this.#checked(slotIn(data, slot), slot)
    const window = this.#window(Math.floor(slot / WINDOW_PAGES))
    const at = slot % WINDOW_PAGES
    const stored = slotIn(window.bytes, at)
    if (!(window.checked & (1 << at))) {
      const page = this.#checked(stored, slot)
      if (this.#key) stored.set(page)
      window.checked |= 1 << at
    }
    return stored.subarray(0, PAGE_BYTES)
  }

  /** The same segment with all its pages at hand. */
  async loaded(): Promise<Segment> {
    return this.data instanceof Blob ? new Segment(this.entry, new Uint8Array(await this.data.arrayBuffer())) : this
  }

  /** A key serves one segment, so the slot is a nonce that is used once. */
  #cipher(slot: number) {
    return chacha20poly1305(this.#key as Uint8Array, new Uint8Array(Uint32Array.of(slot, 0, 0).buffer))
  }

  #checked(stored: Uint8Array, slot: number): Uint8Array {
    const page = this.#key ? this.#cipher(slot).decrypt(stored) : tryVerified(stored, this.#seed + slot)
    if (page?.length !== PAGE_BYTES) throw new Error('A saved page is damaged.')
    return page
  }

  #window(first: number): PageWindow {
    const keyOf = (number: number) => `${this.#serial} ${number}`
    const known = windows.get(keyOf(first))
    if (known) return known
    const size = WINDOW_PAGES * this.#stride
    const count = first === this.#ahead.next ? Math.min(this.#ahead.count * 4, MOST_WINDOWS) : 1
    this.#ahead = { next: first + count, count }
    const read = copyOf(this.data, first * size, (first + count) * size)
    for (let i = 1; i * size < read.length; i++) windows.add(keyOf(first + i), read.subarray(i * size, (i + 1) * size))
    return windows.add(keyOf(first), read.subarray(0, size))
  }
}

const copyOf = (data: Segment['data'], start: number, end: number) =>
  new Uint8Array(
    data instanceof Blob ? new FileReaderSync().readAsArrayBuffer(data.slice(start, end)) : data.subarray(start, end),
  )

let scratch: WeakRef<Uint8Array> | undefined

/** A blob copies its bytes, so one buffer serves all the segments of a large write. */
function scratchOf(size: number): Uint8Array {
  const known = scratch?.deref()
  const bytes = known && known.length >= size ? known : new Uint8Array(size)
  scratch = new WeakRef(bytes)
  return bytes.subarray(0, size)
}

function blobOf(bytes: Uint8Array): Blob {
  const blob = new Blob([source(bytes)])
  // A read waits until the browser has taken the bytes over, so that a large commit's blobs do not pile up in the tab.
  if (bytes.length >= 8 * MB) new FileReaderSync().readAsArrayBuffer(blob.slice(0, 1))
  return blob
}
