import { OffshootError } from '../../api/error.ts'
import { EMPTY_TREE, type ObjectSource, type ObjectType, type Oid } from './object.ts'

/** The content of an object that must exist. */
export async function readContent(source: ObjectSource, oid: Oid, type: ObjectType): Promise<Uint8Array> {
  if (oid === EMPTY_TREE && type === 'tree') return new Uint8Array(0)
  const object = await source.read(oid)
  if (object?.type === type) return object.bytes
  const fault = object ? `is a ${object.type}, not a ${type}` : `(a ${type}) is missing`
  throw new OffshootError('CORRUPT', `The git object ${oid} ${fault}.`, { oid })
}
