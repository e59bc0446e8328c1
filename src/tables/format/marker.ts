import { OffshootError } from '../../api/error.ts'
import { hashObject, type Oid } from '../../git/formats/object.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { isFile } from '../../git/repo/paths.ts'
import { toBytes, toText, withoutBom } from '../../primitives/bytes.ts'

/** A repository says 1 until it holds something that a reader of format 1 would get wrong. */
export type Format = 1 | 2

const LATEST = 2
export const MARKER = 'offshoot.json'
export const markerBytes = (format: Format): Uint8Array => toBytes(`{"format": ${format}}\n`)

/** A new repository tells git to leave line ends alone, so that a checkout holds the bytes that were stored. */
export const ATTRIBUTES = '.gitattributes'
export const ATTRIBUTES_BYTES = toBytes('* -text\n')

const KNOWN = new Map(([1, 2] as const).map((format) => [hashObject('blob', markerBytes(format)), format]))

/** Refuses a tree that a later version wrote. One with no marker has no data of ours yet. */
export async function checkFormat(objects: Objects, root: Oid | undefined): Promise<Format> {
  const node = (await objects.tree(root)).get(MARKER)
  if (!node) return 1
  const format = KNOWN.get(node.oid) ?? (isFile(node) ? readFormat(toText(await objects.blob(node.oid))) : undefined)
  if (typeof format !== 'number' || !Number.isInteger(format) || format < 1) {
    throw new OffshootError('CORRUPT', `${MARKER} must hold {"format": 1}, or a later format's number.`, {
      file: MARKER,
      line: 1,
    })
  }
  if (format > LATEST) {
    const message = `The repository has format ${format}, and this version reads up to ${LATEST}. Upgrade Offshoot.`
    throw new OffshootError('FORMAT', message, { format })
  }
  return format as Format
}

function readFormat(text: string): unknown {
  try {
    return JSON.parse(withoutBom(text)).format
  } catch {
    return undefined
  }
}
