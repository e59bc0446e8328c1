import { ByteSink } from '../../primitives/byte-sink.ts'
import { MB } from '../../primitives/limits.ts'
import type { Pace } from '../../primitives/pace.ts'
import type { Oid } from '../formats/object.ts'
import { OID_BYTES } from '../formats/oid-table.ts'
import {
  finishPack,
  type IndexedPack,
  malformedPack,
  PACK_HEADER_BYTES,
  parseEntryHeader,
  writeEntryHeader,
} from '../formats/pack-format.ts'
import type { IndexEntry, PackIndex } from '../formats/pack-index.ts'
import { oidsOf } from './links.ts'

interface WholePack {
  readonly index: PackIndex
  readonly bytes: Uint8Array
}

const MAX_PACKS = 8
const MERGE_BYTES = 16 * MB

/** The smallest packs, while each is at most twice the rest, so that a byte is copied only a few times in its life. */
export function packsToJoin<P extends { readonly size: number }>(bySize: readonly P[]): P[] {
  if (bySize.length <= MAX_PACKS) return []
  const chosen: P[] = []
  let size = 0
  for (const pack of bySize) {
    if (size + pack.size > MERGE_BYTES || (chosen.length >= 2 && pack.size > 2 * size)) break
    chosen.push(pack)
    size += pack.size
  }
  return chosen.length >= 2 ? chosen : []
}

/** Makes one pack of several, copying their entries without inflating them. */
export async function joinPacks(packs: readonly WholePack[], pace: Pace): Promise<IndexedPack> {
  const sink = new ByteSink(packs.reduce((sum, { bytes }) => sum + bytes.length, 0))
  sink.length = PACK_HEADER_BYTES
  const entries = new Map<Oid, IndexEntry>()
  for (const pack of packs) await copyEntries(pack, sink, entries, pace)
  return finishPack(sink, [...entries.values()], pace)
}

async function copyEntries(
  { index, bytes }: WholePack,
  sink: ByteSink,
  entries: Map<Oid, IndexEntry>,
  pace: Pace,
): Promise<void> {
  const oidAt = new Map<number, Oid>()
  for (const oid of oidsOf(index)) {
    oidAt.set(index.offsetOf(oid) as number, oid)
    if (pace.due) await pace.breathe()
  }
  const starts = Uint32Array.from(oidAt.keys()).sort()
  for (const [i, start] of starts.entries()) {
    if (pace.due) await pace.breathe()
    const oid = oidAt.get(start) as Oid
    if (entries.has(oid)) continue
    const offset = sink.length
    const { kind, size, dataAt } = parseEntryHeader(bytes, start)
    // A base that is named by its distance is all that a move can spoil.
    if (kind.type === 'ofs-delta') {
      const base = entries.get(oidAt.get(start - kind.distance) ?? '')
      if (!base) throw malformedPack(`lacks the base of ${oid}`)
      writeEntryHeader(sink, { type: 'ofs-delta', distance: offset - base.offset }, size)
    }
    sink.write(bytes.subarray(kind.type === 'ofs-delta' ? dataAt : start, starts[i + 1] ?? bytes.length - OID_BYTES))
    entries.set(oid, { oid, offset, end: sink.length })
  }
}
