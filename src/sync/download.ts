import { hasCode } from '../api/error.ts'
import { parseCommit } from '../git/formats/commit.ts'
import type { Oid } from '../git/formats/object.ts'
import { type ReceivedPack, receivePack } from '../git/formats/pack-receiver.ts'
import { readContent } from '../git/formats/read-content.ts'
import type { WriteSet } from '../git/storage/storage.ts'
import { haves } from './haves.ts'
import { FULL_DEPTH, fetchPack } from './protocol/upload-pack.ts'
import type { Peer } from './remote.ts'

export interface DownloadOptions {
  readonly depth?: number | undefined
  /** Stored commits that the peer probably has as well. */
  readonly likely?: readonly Oid[]
}

/** Receives all that `tips` reach and this store lacks, and checks that it is whole. The caller stores the batch. */
export async function download(peer: Peer, tips: readonly Oid[], options: DownloadOptions = {}): Promise<WriteSet> {
  const { storage } = peer.host
  const wants: Oid[] = []
  for (const tip of new Set(tips)) if (options.depth === FULL_DEPTH || !(await storage.has(tip))) wants.push(tip)
  if (wants.length === 0) return {}
  try {
    return await transfer(peer, wants, options)
  } catch (error) {
    // Dulwich is not told of the boundary, and may leave out what lies behind it.
    if (!hasCode(error, 'CORRUPT') || storage.shallow.size === 0 || options.depth) throw error
    return transfer(peer, wants, { ...options, depth: FULL_DEPTH })
  }
}

async function transfer(peer: Peer, wants: readonly Oid[], { depth, likely = [] }: DownloadOptions): Promise<WriteSet> {
  const { host, link, options } = peer
  const { storage } = host
  const before = storage.shallow
  const onProgress = (loaded: number, total: number) => peer.report({ phase: 'receiving', loaded, total })
  const { pack, shallow } = await fetchPack(link, {
    wants,
    depth,
    haves: haves(host, likely),
    shallow: [...before],
    receive: (chunks) => receivePack(chunks, storage, { signal: options.signal, onProgress }),
  })

  const boundary = new Set<Oid>()
  for (const oid of new Set([...before, ...shallow])) if (await lacksParents(pack, oid)) boundary.add(oid)
  await pack.check(wants, (oid) => storage.has(oid), boundary)
  return { packs: pack.files ? [pack.files] : [], shallow: changeOf(before, boundary) }
}

/** The boundary is read off the objects themselves, so no server's word can hide history or leave a gap in it. */
async function lacksParents({ objects }: ReceivedPack, oid: Oid): Promise<boolean> {
  if (!(await objects.read(oid))) return false
  const { parents } = parseCommit(await readContent(objects, oid, 'commit'))
  return (await Promise.all(parents.map((parent) => objects.read(parent)))).includes(undefined)
}

const changeOf = (before: ReadonlySet<Oid>, after: ReadonlySet<Oid>) => ({
  add: [...after].filter((oid) => !before.has(oid)),
  remove: [...before].filter((oid) => !after.has(oid)),
})
