import { OffshootError } from '../../../api/error.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { toText } from '../../../primitives/bytes.ts'
import { MB } from '../../../primitives/limits.ts'
import { badFile } from '../faults.ts'
import { bytesOf } from '../text.ts'

const LONGEST = 16 * MB

export interface BundleHeader {
  readonly refs: ReadonlyMap<string, Oid>
  /** Commits that the bundle builds on and does not hold. */
  readonly prerequisites: readonly Oid[]
  /** Where the pack starts. */
  readonly length: number
}

export async function readHeader(file: Blob): Promise<BundleHeader> {
  const bytes = await bytesOf(file, 0, LONGEST)
  if (!/^# v[23] git bundle\n/.test(toText(bytes.subarray(0, 16)))) {
    throw badFile('this is not a git bundle. Set the option format.', { option: 'format' })
  }
  const end = bytes.findIndex((byte, i) => byte === 10 && bytes[i + 1] === 10)
  if (end < 0) throw new OffshootError('CORRUPT', 'The bundle is cut short.')
  const refs = new Map<string, Oid>()
  const prerequisites: Oid[] = []
  for (const line of toText(bytes.subarray(0, end)).split('\n').slice(1)) {
    if (line === '@object-format=sha1') continue
    if (line.startsWith('@')) {
      throw new OffshootError('UNSUPPORTED', `The bundle needs ${line.slice(1, 60)}. Make a whole one, with SHA-1 ids.`)
    }
    const [, minus, oid, name = ''] = /^(-?)([0-9a-f]{40})(?: (.*))?$/.exec(line) ?? []
    if (!oid) throw new OffshootError('CORRUPT', "The bundle's list of branches is damaged.")
    if (minus) prerequisites.push(oid)
    else refs.set(name, oid)
  }
  return { refs, prerequisites, length: end + 2 }
}
