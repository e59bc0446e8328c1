import { viewOf } from '../../../git/formats/oid-table.ts'
import { sameBytes } from '../../../primitives/bytes.ts'
import { badFile } from '../faults.ts'

const [HEADER, FRAME_HEADER] = [32, 24]
/** Its last bit says in which byte order the checksums are summed. */
const MAGIC = 0x377f0682

/** A database file with the transactions of its write-ahead log written in, as a checkpoint would leave it. */
export function withWal(database: Uint8Array, wal: Uint8Array): Uint8Array {
  if (wal.length <= HEADER) return database
  const view = viewOf(wal)
  const [magic, pageSize] = [view.getUint32(0), view.getUint32(8)]
  const ownSize = database.length > 17 ? viewOf(database).getUint16(16) : 0
  const notItsLog = () => badFile('the -wal file is not the log of this database.', { option: 'wal' })
  if ((magic & ~1) !== MAGIC || pageSize !== (ownSize === 1 ? 65_536 : ownSize) || pageSize < 512) throw notItsLog()

  let [low, high] = [0, 0]
  const sum = (from: number, length: number) => {
    for (let at = from; at < from + length; at += 8) {
      low = (low + view.getUint32(at, magic === MAGIC) + high) >>> 0
      high = (high + view.getUint32(at + 4, magic === MAGIC) + low) >>> 0
    }
  }
  const sumIsAt = (at: number) => low === view.getUint32(at) && high === view.getUint32(at + 4)
  sum(0, 24)
  if (!sumIsAt(24)) throw notItsLog()

  // The log ends at the first frame that is torn or left from an earlier round. Only whole transactions count.
  const step = FRAME_HEADER + pageSize
  let [end, pages] = [HEADER, 0]
  for (let at = HEADER; at + step <= wal.length; at += step) {
    sum(at, 8)
    sum(at + FRAME_HEADER, pageSize)
    if (!sameBytes(wal.subarray(at + 8, at + 16), wal.subarray(16, 24)) || !sumIsAt(at + 16)) break
    if (view.getUint32(at + 4) > 0) [end, pages] = [at + step, view.getUint32(at + 4)]
  }
  if (pages === 0) return database
  if (pages * pageSize > database.length + wal.length) throw notItsLog()
  const merged = new Uint8Array(pages * pageSize)
  merged.set(database.subarray(0, merged.length))
  for (let at = HEADER; at < end; at += step) {
    const page = view.getUint32(at)
    if (page > 0 && page <= pages) merged.set(wal.subarray(at + FRAME_HEADER, at + step), (page - 1) * pageSize)
  }
  return merged
}
