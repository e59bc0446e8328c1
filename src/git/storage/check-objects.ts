import { hasCode } from '../../api/error.ts'
import { Pace } from '../../primitives/pace.ts'
import { hashObject, type ObjectSource, type Oid } from '../formats/object.ts'
import type { PackReader } from '../formats/pack-reader.ts'
import { oidsOf } from './links.ts'

/** Describes each of `oids` that cannot be read from `source`, or does not match its id. */
export async function checkObjects(oids: Iterable<Oid>, source: ObjectSource): Promise<string[]> {
  const pace = new Pace()
  const problems: string[] = []
  for (const oid of oids) {
    try {
      const object = await source.read(oid)
      if (object && hashObject(object.type, object.bytes) === oid) continue
      problems.push(`The object ${oid} ${object ? 'does not match its id' : 'is missing'}.`)
    } catch (error) {
      if (!hasCode(error, 'CORRUPT', 'LIMIT')) throw error
      problems.push(`The object ${oid} cannot be read. ${error.message}`)
    } finally {
      await pace.breathe()
    }
  }
  return problems
}

/** Checks a pack's objects in the order in which they lie, which spares the reader most of its work. */
export async function checkPack(name: string, open: () => Promise<PackReader>): Promise<string[]> {
  try {
    const reader = await open()
    const placed = [...oidsOf(reader.index)].map((oid) => ({ oid, offset: reader.index.offsetOf(oid) ?? 0 }))
    const oids = placed.sort((a, b) => a.offset - b.offset).map(({ oid }) => oid)
    return await checkObjects(oids, reader)
  } catch (error) {
    if (!hasCode(error, 'CORRUPT')) throw error
    return [`The pack ${name} cannot be read. ${error.message}`]
  }
}
