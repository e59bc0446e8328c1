import { ByteSink } from '../../primitives/byte-sink.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { Pace } from '../../primitives/pace.ts'
import { LONGEST_CHAIN, makeDelta } from './delta.ts'
import type { NewObject, Oid } from './object.ts'
import { type EntryKind, finishPack, type IndexedPack, PACK_HEADER_BYTES, writeEntryHeader } from './pack-format.ts'
import type { IndexEntry } from './pack-index.ts'
import { deflateInto } from './zlib.ts'

export interface PackOptions {
  /** Allows deltas on bases outside the pack, which its receiver must have. */
  readonly thin?: boolean
  /** False names every base by its id, for a receiver that knows no offsets. */
  readonly ofsDeltas?: boolean
  /** zlib's, from 0 (stored) to 9. */
  readonly level?: number
  /** Ends the pack with the object that takes it past this size. */
  readonly bytes?: number
  readonly signal?: AbortSignal | undefined
}

interface Written extends IndexEntry {
  readonly depth: number
}

/** Packs each object once, as a delta on its `base` where that is allowed and smaller. */
export async function writePack(
  objects: Iterable<NewObject> | AsyncIterable<NewObject>,
  { thin = false, ofsDeltas = true, level = 6, bytes: enough = Number.POSITIVE_INFINITY, signal }: PackOptions = {},
): Promise<IndexedPack> {
  const pace = new Pace(signal)
  const pack = new ByteSink(level === 0 && Array.isArray(objects) ? storedSize(objects) : 4096)
  pack.length = PACK_HEADER_BYTES
  const written = new Map<Oid, Written>()
  // One of these may come later itself. It is then stored whole, or two deltas could rest on each other.
  const outsideBases = new Set<Oid>()

  for await (const { oid, type, bytes, base } of objects) {
    if (pace.due) await pace.breathe()
    if (written.has(oid)) continue
    checkLimit('objectBytes', bytes.length, 'A git object')
    const offset = pack.length
    let kind: EntryKind = { type }
    let content = bytes
    let depth = 0
    const inside = base && written.get(base.oid)
    if (base && base.oid !== oid && !outsideBases.has(oid) && (inside ? inside.depth < LONGEST_CHAIN : thin)) {
      const delta = makeDelta(base.bytes, bytes)
      const byOffset = inside && ofsDeltas
      // A delta deflates less well than the text that it stands for, so it must win by a margin.
      if (delta.length + (byOffset ? 3 : 20) < bytes.length * 0.75) {
        kind = byOffset
          ? { type: 'ofs-delta', distance: offset - inside.offset }
          : { type: 'ref-delta', base: base.oid }
        content = delta
        depth = (inside?.depth ?? 0) + 1
        if (!inside) outsideBases.add(base.oid)
      }
    }
    writeEntryHeader(pack, kind, content.length)
    await deflateInto(pack, content, level, pace)
    checkLimit('packBytes', pack.length, 'A git pack')
    written.set(oid, { oid, offset, end: pack.length, depth })
    if (pack.length > enough) break
  }
  return finishPack(pack, [...written.values()], pace)
}

/** Room for a pack that is not deflated, so that its buffer need not grow. */
const storedSize = (objects: readonly NewObject[]) =>
  objects.reduce((size, { bytes }) => size + bytes.length + (bytes.length >> 10) + 32, 128 * 1024)
