import { ByteSink } from '../../../primitives/byte-sink.ts'
import { MB } from '../../../primitives/limits.ts'
import type { Pace } from '../../../primitives/pace.ts'
import type { Oid } from '../../formats/object.ts'
import { OID_BYTES } from '../../formats/oid-table.ts'
import {
  finishPack,
  malformedPack,
  PACK_HEADER_BYTES,
  parseEntryHeader,
  writeEntryHeader,
} from '../../formats/pack-format.ts'
import type { IndexEntry } from '../../formats/pack-index.ts'
import { oidsOf } from '../links.ts'
import { toStoredPack } from './files.ts'
import type { Follower } from './follower.ts'
import { install, stage, sweep } from './install.ts'
import { indexPath, packPath } from './layout.ts'
import type { StoredPack } from './packs.ts'

const MAX_PACKS = 8
const MERGE_BYTES = 32 * MB

/** The smallest packs, while each is at most twice the rest, so that a byte is copied only a few times in its life. */
export function packsToMerge(bySize: readonly StoredPack[]): StoredPack[] {
  if (bySize.length <= MAX_PACKS) return []
  const chosen: StoredPack[] = []
  let size = 0
  for (const pack of bySize) {
    if (size + pack.size > MERGE_BYTES || (chosen.length >= 2 && pack.size > 2 * size)) break
    chosen.push(pack)
    size += pack.size
  }
  return chosen.length >= 2 ? chosen : []
}

export const pathsOf = (packs: readonly StoredPack[]): string[] =>
  packs.flatMap(({ name }) => [packPath(name), indexPath(name)])

/** Joins the small packs into one, copying their entries without inflating them. */
export async function mergePacks(follower: Follower, pace: Pace): Promise<void> {
  const { database } = follower
  await follower.consistently(async ({ objects }) => {
    const packs = packsToMerge(objects.packs)
    if (packs.length === 0) return
    const sink = new ByteSink(packs.reduce((sum, { size }) => sum + size, 0))
    sink.length = PACK_HEADER_BYTES
    const entries = new Map<Oid, IndexEntry>()
    for (const pack of packs) await copyEntries(pack, sink, entries, pace)
    const staged = toStoredPack(await finishPack(sink, [...entries.values()], pace))
    try {
      await stage(database, staged)
      await install(database, { put: [], staged, replace: pathsOf(packs), rebase: () => ({}) })
    } finally {
      await sweep(database)
    }
  })
  await follower.catchUp()
}

async function copyEntries(pack: StoredPack, sink: ByteSink, entries: Map<Oid, IndexEntry>, pace: Pace): Promise<void> {
  const { index } = await pack.reader()
  const bytes = await pack.read(0, pack.size)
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
