import { fromHex, toHex } from '../../primitives/bytes.ts'
import { byText } from '../../primitives/collections.ts'
import type { Pace } from '../../primitives/pace.ts'
import type { Oid } from './object.ts'

export const FANOUT_BYTES = 1024
export const OID_BYTES = 20

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

const sought = new Uint8Array(OID_BYTES)

/** Sorted ids, with a fanout that counts them by first byte, as in a pack index and a commit-graph. */
export class OidTable {
  readonly count: number
  readonly #fanout: DataView
  readonly #oids: Uint8Array

  /** Undefined if the fanout is not in order, or counts more ids than there are. */
  static parse(fanout: Uint8Array, oids: Uint8Array): OidTable | undefined {
    if (fanout.length !== FANOUT_BYTES) return undefined
    const view = viewOf(fanout)
    for (let at = 4; at < FANOUT_BYTES; at += 4) if (view.getUint32(at) < view.getUint32(at - 4)) return undefined
    const table = new OidTable(view, oids)
    return table.count * OID_BYTES <= oids.length ? table : undefined
  }

  private constructor(fanout: DataView, oids: Uint8Array) {
    this.count = fanout.getUint32(FANOUT_BYTES - 4)
    this.#fanout = fanout
    this.#oids = oids
  }

  oidAt(position: number): Oid {
    return toHex(this.#oids, position * OID_BYTES, (position + 1) * OID_BYTES)
  }

  positionOf(oid: Oid): number | undefined {
    const position = this.#seek(oid)
    return position < this.count && this.#compare(position) === 0 ? position : undefined
  }

  expand(prefix: string): Oid[] {
    const found: Oid[] = []
    for (let at = this.#seek(prefix.padEnd(40, '0')); at < this.count && this.oidAt(at).startsWith(prefix); at++) {
      found.push(this.oidAt(at))
    }
    return found
  }

  /** The first position whose id is not below `oid`. */
  #seek(oid: Oid): number {
    const first = fromHex(oid, sought)[0] as number
    let low = first === 0 ? 0 : this.#fanout.getUint32(first * 4 - 4)
    let high = this.#fanout.getUint32(first * 4)
    while (low < high) {
      const middle = (low + high) >>> 1
      if (this.#compare(middle) < 0) low = middle + 1
      else high = middle
    }
    return low
  }

  #compare(position: number): number {
    for (let i = 0; i < OID_BYTES; i++) {
      const difference = (this.#oids[position * OID_BYTES + i] as number) - (sought[i] as number)
      if (difference !== 0) return difference
    }
    return 0
  }
}

/** Writes the fanout and then the ids at the start of `into`, and returns the items in that order. */
export async function writeOidTable<T extends { readonly oid: Oid }>(
  items: Iterable<T>,
  into: Uint8Array,
  pace: Pace,
): Promise<T[]> {
  const buckets = Array.from({ length: 256 }, (): T[] => [])
  let count = 0
  for (const item of items) {
    buckets[Number.parseInt(item.oid.slice(0, 2), 16)]?.push(item)
    if (++count % 1024 === 0) await pace.breathe()
  }
  const sorted: T[] = []
  for (const [first, bucket] of buckets.entries()) {
    if (bucket.length > 0) await pace.breathe()
    for (const item of bucket.sort((a, b) => byText(a.oid, b.oid))) {
      fromHex(item.oid, into, FANOUT_BYTES + sorted.length * OID_BYTES)
      sorted.push(item)
    }
    viewOf(into).setUint32(first * 4, sorted.length)
  }
  return sorted
}
