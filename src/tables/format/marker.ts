import { OffshootError } from '../../api/error.ts'
import { hashObject, type Oid } from '../../git/formats/object.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { isFile } from '../../git/repo/paths.ts'
import { toBytes, toText, withoutBom } from '../../primitives/bytes.ts'

export const FORMAT = 1
export const MARKER = 'offshoot.json'
export const MARKER_BYTES = toBytes(`{"format": ${FORMAT}}\n`)
const MARKER_OID = hashObject('blob', MARKER_BYTES)

/** Refuses a tree that a later version wrote. One with no marker has no data of ours yet. */
export async function checkFormat(objects: Objects, root: Oid): Promise<void> {
  const node = (await objects.tree(root)).get(MARKER)
  if (!node || node.oid === MARKER_OID) return
  const format = isFile(node) ? readFormat(toText(await objects.blob(node.oid))) : undefined
  if (typeof format !== 'number' || !Number.isInteger(format) || format < 1) {
    throw new OffshootError('CORRUPT', `${MARKER} must hold {"format": ${FORMAT}}.`, { file: MARKER, line: 1 })
  }
  if (format > FORMAT) {
    const message = `The repository has format ${format}, and this version reads up to ${FORMAT}. Upgrade Offshoot.`
    throw new OffshootError('FORMAT', message, { format })
  }
}

function readFormat(text: string): unknown {
  try {
    return JSON.parse(withoutBom(text)).format
  } catch {
    return undefined
  }
}
