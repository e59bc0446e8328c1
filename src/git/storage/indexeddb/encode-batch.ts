import { checkLimit, MB } from '../../../primitives/limits.ts'
import { LONGEST_CHAIN, makeDelta } from '../../formats/delta.ts'
import type { NewObject, Oid } from '../../formats/object.ts'
import { writePack } from '../../formats/pack-writer.ts'
import type { WriteSet } from '../storage.ts'
import type { ObjectSet } from './objects.ts'
import type { RecordObject } from './record.ts'

/** Every open reads the whole journal, so objects that need more than this go to a pack. */
const RECORD_BYTES = 2 * MB

/** The objects that the journal lacks, as deltas where it pays. Undefined if they are too large for a record. */
export async function toRecordObjects(
  objects: readonly NewObject[],
  stored: ObjectSet,
): Promise<RecordObject[] | undefined> {
  const encoded: RecordObject[] = []
  const depths = new Map<Oid, number>()
  let size = 0
  for (const { oid, type, bytes, base } of objects) {
    if (depths.has(oid) || stored.journal.has(oid)) continue
    checkLimit('objectBytes', bytes.length, 'A git object')
    let object: RecordObject = { oid, type, base: undefined, data: bytes }
    let depth = 0
    if (base) {
      const known = depths.get(base.oid) ?? stored.journal.get(base.oid)?.depth
      const below = known ?? ((await stored.has(base.oid)) ? 0 : LONGEST_CHAIN)
      const delta = below < LONGEST_CHAIN ? makeDelta(base.bytes, bytes) : bytes
      if (delta.length + 20 < bytes.length) {
        object = { oid, type, base: base.oid, data: delta }
        depth = below + 1
      }
    }
    size += object.data.length
    if (size > RECORD_BYTES) return undefined
    depths.set(oid, depth)
    encoded.push(object)
  }
  return encoded
}

/** The same batch with its objects in a pack. A writer is waiting, so deflating is left to the next compaction. */
export async function packObjects({ objects = [], packs = [], ...rest }: WriteSet): Promise<WriteSet> {
  return { ...rest, packs: [...packs, await writePack(objects, { level: 0 })] }
}
