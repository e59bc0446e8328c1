import { OffshootError } from '../../../api/error.ts'
import type { ImportResult } from '../../../api/exchange.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { receivePack } from '../../../git/formats/pack-receiver.ts'
import { HEADS, refsUnder, TAGS } from '../../../git/formats/ref-names.ts'
import { peel } from '../../../git/repo/objects.ts'
import { folderAt } from '../../../git/repo/paths.ts'
import { checkLimit } from '../../../primitives/limits.ts'
import { withQuarantine } from '../../../sync/quarantine.ts'
import { TENANTS } from '../../../tables/format/manifest.ts'
import type { Batch } from '../../core/batch.ts'
import type { Store } from '../../core/store.ts'
import { pendingRef } from '../../features/merging/merge-request.ts'
import { checkCommit, syncHost } from '../../features/sync/sync-host.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import { byteChunks } from '../text.ts'
import { readHeader } from './header.ts'
import { Names } from './names.ts'

/** Takes in a bundle's branches and snapshots, all in one write. No commit that is here becomes unreachable. */
export async function restoreBundle(job: Job): Promise<ImportResult> {
  const { store, scope } = job.caller
  const { storage } = store
  if (job.options.table !== undefined) {
    throw badFile('a bundle is imported whole. Leave out the option table.', { option: 'table' })
  }
  const { refs, prerequisites, length } = await readHeader(job.file)
  checkLimit('packBytes', job.file.size - length, "The bundle's pack")
  const [branches, snapshots] = [[...refsUnder(refs, HEADS)], [...refsUnder(refs, TAGS)]]
  for (const name of refs.keys()) {
    const isTaken = name === 'HEAD' || name.startsWith(HEADS) || name.startsWith(TAGS)
    if (!isTaken) job.leftOut.push({ what: `The ref ${name}`, why: 'neither a branch nor a snapshot' })
  }
  const head = refs.get('HEAD')
  if (branches.length === 0 && head) branches.push([store.defaultBranch, head])
  const tips = [...new Set([...branches, ...snapshots].map(([, oid]) => oid))]
  if (tips.length === 0) throw badFile('the bundle holds no branch and no snapshot. Make it with --all.')
  for (const oid of prerequisites) {
    if (await storage.has(oid)) continue
    const message = `The bundle continues from the commit ${oid}, which is not here. Import the earlier bundle first.`
    throw new OffshootError('NOT_FOUND', message, { oid })
  }

  async function* chunks() {
    let loaded = length
    for await (const bytes of byteChunks(job.file, length)) {
      yield bytes
      loaded += bytes.length
      await job.advance('importing', loaded)
    }
  }
  const pack = await receivePack(chunks(), storage, { signal: job.options.signal })
  await pack.check(tips, (oid) => storage.has(oid), storage.shallow)
  if (job.options.dryRun) {
    const named = (refs: [string, Oid][]) => Object.fromEntries(refs.map(([name]) => [name, name]))
    return { ...job.result(null), preview: {}, branches: named(branches), snapshots: named(snapshots) }
  }

  return withQuarantine(syncHost(store), async (quarantine) => {
    await quarantine.hold({ packs: pack.files ? [pack.files] : [] }, tips)
    for (const [, oid] of branches) await store.objects.commit(oid)
    for (const [i, tip] of tips.entries()) {
      await checkCommit(store, await peel(store.objects, tip))
      await job.advance('saving', i + 1, tips.length)
    }
    return store.queue.write(async (batch) => {
      const before = batch.ref(HEADS + scope.branch)
      const names = new Names(storage.refs, batch)
      const placed: [string, string][] = []
      for (const [name, tip] of branches) placed.push([name, await placeBranch(store, batch, names, name, tip)])
      const tagged = snapshots.map(([name, tip]) => [name, names.add(TAGS, name, tip)])
      const after = batch.ref(HEADS + scope.branch)
      const commit = after !== undefined && after !== before ? after : null
      return { ...job.result(commit), branches: Object.fromEntries(placed), snapshots: Object.fromEntries(tagged) }
    })
  })
}

async function placeBranch(store: Store, batch: Batch, names: Names, name: string, tip: Oid): Promise<string> {
  const ours = batch.ref(HEADS + name)
  if (!ours) return names.add(HEADS, name, tip)
  if (await store.history.isAncestor(tip, ours)) return name
  if (batch.ref(pendingRef(name))) return names.add(HEADS, name, tip)
  if (!(await store.history.isAncestor(ours, tip))) {
    if (!(await addsNothing(store, ours, tip))) return names.add(HEADS, name, tip)
    names.addBeside(HEADS, name, ours)
  }
  batch.move(HEADS + name, tip, 'remote')
  return name
}

/** Whether `ours` has no data and the backup's schema, as a store has that only ran its migrations. */
async function addsNothing({ states }: Store, ours: Oid, theirs: Oid): Promise<boolean> {
  const [{ objects, tree, schema }, backup] = [await states.at(ours), await states.at(theirs)]
  return !(await folderAt(objects, tree, [TENANTS])) && (schema.sql === '' || schema.sql === backup.schema.sql)
}
