import { OffshootError } from '../../api/error.ts'
import { Pace } from '../../primitives/pace.ts'
import { parseCommit, parseTagTarget } from '../formats/commit.ts'
import { EMPTY_TREE, type NewObject, type ObjectSource, type Oid } from '../formats/object.ts'
import type { PackIndex } from '../formats/pack-index.ts'
import { PackReader } from '../formats/pack-reader.ts'
import { linksAdded } from '../formats/tree-scan.ts'
import type { WriteSet } from './storage.ts'

export interface StoredObjects extends ObjectSource {
  has(oid: Oid): Promise<boolean>
}

export function* oidsOf(index: PackIndex): Iterable<Oid> {
  for (let position = 0; position < index.count; position++) yield index.oidAt(position)
}

/** What an object points to. For a tree with a `base`, it leaves out what the base points to as well. */
export function linksOf({ oid, type, bytes, base }: NewObject, shallow: ReadonlySet<Oid>): Oid[] {
  if (type === 'blob') return []
  if (type === 'tag') return [parseTagTarget(bytes)]
  if (type === 'tree') return linksAdded(bytes, base?.bytes).map((link) => link.oid)
  const { tree, parents } = parseCommit(bytes)
  return shallow.has(oid) ? [tree] : [tree, ...parents]
}

/**
 * Refuses a batch that points to an object which is not stored. A writer may have seen such an object before a
 * compaction dropped it. `shallow` is as the batch leaves it.
 */
export async function checkLinks(batch: WriteSet, stored: StoredObjects, shallow: ReadonlySet<Oid>): Promise<void> {
  const pace = new Pace()
  const packs = (batch.packs ?? []).map((files) => PackReader.of(files))
  const found = new Set([EMPTY_TREE, ...(batch.objects ?? []).map(({ oid }) => oid)])
  const indexed = [...packs, ...(batch.staged ?? [])]
  const exists = async (oid: Oid) =>
    found.has(oid) || indexed.some(({ index }) => index.offsetOf(oid) !== undefined) || stored.has(oid)
  const need = async (oids: readonly Oid[]) => {
    for (const oid of oids) {
      if (!(await exists(oid))) throw dropped(oid)
      found.add(oid)
    }
    if (pace.due) await pace.breathe()
  }
  const needLinksOf = async (oids: Iterable<Oid>, source: ObjectSource) => {
    for (const oid of oids) {
      const object = await source.read(oid)
      if (object) await need(linksOf({ oid, ...object }, shallow))
    }
  }
  for (const { base, ...object } of batch.objects ?? []) {
    await need(linksOf(base && (await exists(base.oid)) ? { ...object, base } : object, shallow))
  }
  for (const pack of packs) await needLinksOf(oidsOf(pack.index), pack)
  await needLinksOf(batch.shallow?.remove ?? [], stored)
  await need((batch.refs ?? []).flatMap(({ to }) => to ?? []))
}

const dropped = (oid: Oid) =>
  new OffshootError(
    'CONFLICT',
    `The git object ${oid} is not stored: no ref reached it, and a compaction dropped it. Nothing was written.`,
    { oid },
  )
