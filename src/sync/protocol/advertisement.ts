import { OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import { isRefName } from '../../git/storage/refs.ts'
import { malformed, type PktReader } from './pkt-line.ts'

export const NO_OBJECT: Oid = '0'.repeat(40)

export interface Listing {
  /** By full name. A name that git would not allow is left out. */
  readonly refs: ReadonlyMap<string, Oid>
  /** The full name of the branch that HEAD names, which may be unborn. */
  readonly head: string | undefined
}

export interface Advertisement {
  /** A feature of a version 2 command is given as `command=feature`. */
  readonly capabilities: ReadonlySet<string>
  /** Version 2 lists its refs only when asked. */
  readonly listing: Listing | undefined
}

/** isomorphic-git takes a list that was cut short for a whole one, which here would read as deleted refs. */
export async function readAdvertisement(reader: PktReader): Promise<Advertisement> {
  let lines = await reader.section()
  if (lines[0]?.startsWith('# service=')) lines = await reader.section()
  if (lines[0] === 'version 2') {
    const features = lines.slice(1).flatMap((line) => {
      const [name, values] = line.split('=')
      return values?.split(' ').map((value) => `${name}=${value}`) ?? line
    })
    return { capabilities: supported(features), listing: undefined }
  }

  const refLines = lines.filter((line) => !/^(version 1$|shallow )/.test(line))
  const features = refLines[0]?.split('\0')[1]?.split(' ') ?? []
  const capabilities = supported(features)
  const { refs, headOid } = parseRefs(refLines.map((line) => line.split('\0')[0] as string))
  // An old server does not say which branch HEAD is, but the commit gives it away.
  const head =
    features.find((feature) => feature.startsWith('symref=HEAD:'))?.slice('symref=HEAD:'.length) ??
    ['refs/heads/master', ...refs.keys()].find((name) => headOid && refs.get(name) === headOid)
  return { capabilities, listing: { refs, head: asBranch(head) } }
}

/** Reads the answer to version 2's `ls-refs`. */
export async function readRefList(reader: PktReader): Promise<Listing> {
  const lines = await reader.section()
  const head = lines.map((line) => /^\w+ HEAD (?:.* )?symref-target:(\S+)/.exec(line)?.[1]).find(Boolean)
  return { refs: parseRefs(lines.filter((line) => !line.startsWith('unborn '))).refs, head: asBranch(head) }
}

function parseRefs(lines: readonly string[]): { refs: Map<string, Oid>; headOid: Oid | undefined } {
  const refs = new Map<string, Oid>()
  let headOid: Oid | undefined
  for (const line of lines) {
    const [, oid, name] = /^([0-9a-f]{40}) ([^ ]+)/.exec(line) ?? []
    if (!oid || !name) throw malformed('a ref lacks its id or its name')
    if (name === 'HEAD') headOid = oid
    else if (oid !== NO_OBJECT && isRefName(name)) refs.set(name, oid)
  }
  return { refs, headOid }
}

const asBranch = (name: string | undefined) => (name?.startsWith('refs/heads/') && isRefName(name) ? name : undefined)

function supported(features: readonly string[]): Set<string> {
  if (features.some((feature) => feature.startsWith('object-format=') && feature !== 'object-format=sha1')) {
    throw new OffshootError('UNSUPPORTED', "The remote does not use SHA-1 ids. Create it in git's default format.")
  }
  return new Set(features)
}
