import { ByteSink } from '../../primitives/byte-sink.ts'
import { sameBytes } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { Pace } from '../../primitives/pace.ts'
import { fileChecksum } from './checksums.ts'
import { Connectivity } from './connectivity.ts'
import type { ObjectSource, Oid } from './object.ts'
import { OID_BYTES } from './oid-table.ts'
import { finishPack, type IndexedPack, malformedPack, PACK_HEADER_BYTES, parsePackHeader } from './pack-format.ts'
import { PackReader } from './pack-reader.ts'
import { PackResolver } from './pack-resolver.ts'
import { writePack } from './pack-writer.ts'

export interface ReceiveOptions {
  readonly signal?: AbortSignal | undefined
  readonly onProgress?: ((objects: number, total: number) => void) | undefined
}

export interface ReceivedPack {
  /** Needs no object outside itself. Undefined if the pack had no objects. */
  readonly files: IndexedPack | undefined
  /** The pack's objects, and behind them the stored ones. */
  readonly objects: ObjectSource
  /**
   * Rejects with `CORRUPT` unless every tip, and all that the pack's objects point to, is in the pack or stored. The
   * parents of `shallow` commits and submodules may be missing. A stored object was checked when it arrived.
   */
  check(tips: readonly Oid[], has: (oid: Oid) => Promise<boolean>, shallow: ReadonlySet<Oid>): Promise<void>
}

/** Verifies and indexes a pack as it arrives. It stores nothing. */
export async function receivePack(
  chunks: AsyncIterable<Uint8Array>,
  stored: ObjectSource,
  { signal, onProgress }: ReceiveOptions = {},
): Promise<ReceivedPack> {
  const pace = new Pace(signal)
  const pack = new ByteSink(64 * 1024)
  const connectivity = new Connectivity()
  const resolver = new PackResolver(pack, pace, (object) => connectivity.add(object))
  const count = await readEntries(chunks, pack, pace, resolver, onProgress)
  await resolver.finish(stored)

  // Git refuses a pack with an object twice, and the two copies could be each other's base.
  let files: IndexedPack | undefined
  if (resolver.hasDuplicates) files = await writePack(resolver.objects(), { signal })
  else if (count > 0) files = await finishPack(pack, resolver.entries, pace)
  return received(files, stored, connectivity, pace)
}

// Its own function, so that the result does not keep the resolver and its cache alive.
function received(
  files: IndexedPack | undefined,
  stored: ObjectSource,
  connectivity: Connectivity,
  pace: Pace,
): ReceivedPack {
  const reader = files && PackReader.of(files)
  const objects = { read: async (oid: Oid) => (await reader?.read(oid)) ?? stored.read(oid) }
  return {
    files,
    objects,
    async check(tips, has, shallow) {
      await connectivity.check(tips, has, shallow, pace)
      await connectivity.checkDepth(objects, pace)
    },
  }
}

/** Copies the pack into `pack`, without its checksum once that is verified, and returns the number of entries. */
async function readEntries(
  chunks: AsyncIterable<Uint8Array>,
  pack: ByteSink,
  pace: Pace,
  resolver: PackResolver,
  onProgress: ReceiveOptions['onProgress'],
): Promise<number> {
  let total: number | undefined
  let count = 0
  let offset = PACK_HEADER_BYTES
  const parse = async () => {
    const { bytes } = pack
    if (bytes.length < PACK_HEADER_BYTES) return
    total ??= parsePackHeader(bytes)
    while (count < total) {
      const end = resolver.add(offset)
      if (!end) break
      offset = end
      count++
      if (pace.due) await pace.breathe()
    }
    if (count === total && bytes.length > offset + OID_BYTES) throw malformedPack('goes on after its end')
    onProgress?.(count, total)
  }

  // An unfinished entry is tried again when four times as much of it is here, which keeps the work linear.
  let retryAt = 0
  for await (const chunk of chunks) {
    checkLimit('packBytes', pack.length + chunk.length, 'A git pack')
    pack.write(chunk)
    await pace.breathe()
    if (pack.length < retryAt) continue
    await parse()
    retryAt = offset + 4 * (pack.length - offset)
  }
  await parse()
  if (count !== total || pack.length < offset + OID_BYTES) throw malformedPack('is cut short')
  const checksum = pack.bytes.subarray(offset)
  pack.length = offset
  if (!sameBytes(checksum, await fileChecksum(pack.bytes, pace))) throw malformedPack('does not match its checksum')
  return count
}
