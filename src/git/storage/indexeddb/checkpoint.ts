import { ByteSink } from '../../../primitives/byte-sink.ts'
import { toBytes } from '../../../primitives/bytes.ts'
import type { Pace } from '../../../primitives/pace.ts'
import type { GitObject, Oid } from '../../formats/object.ts'
import type { IndexedPack } from '../../formats/pack-format.ts'
import { type EntryKind, finishPack, PACK_HEADER_BYTES, writeEntryHeader } from '../../formats/pack-format.ts'
import type { IndexEntry } from '../../formats/pack-index.ts'
import { deflateInto } from '../../formats/zlib.ts'
import { encodePackedRefs, encodeShallow } from '../refs.ts'
import { toStoredFile, toStoredPack } from './files.ts'
import type { Follower } from './follower.ts'
import { install, stage, sweep } from './install.ts'
import type { JournalObject, ObjectSet } from './objects.ts'

/** A writer that lost its connection must find its record again before this many others have written. */
const WRITERS_KEPT = 32
/** Deflating less than this gains little, and takes as long as the write did. */
const DEFLATE_FROM = 512

/** Folds the journal into a pack and the ref files. False if another tab's upkeep got in the way. */
export async function checkpoint(follower: Follower, pace: Pace): Promise<boolean> {
  const { database } = follower
  const done = await follower.consistently(async (state) => {
    const { base, seq, refs, shallow, objects } = state
    const writers = [...state.writers].slice(-WRITERS_KEPT)
    const pack = await packJournal([...objects.journal.values()], objects, pace)
    const staged = pack ? toStoredPack(pack) : []
    const put = [toStoredFile('packed-refs', toBytes(encodePackedRefs(refs)))]
    if (shallow.size > 0) put.push(toStoredFile('shallow', toBytes(encodeShallow(shallow))))
    let installed = false
    try {
      await stage(database, staged)
      installed = await install(database, {
        put,
        staged,
        replace: state.files.has('shallow') ? ['shallow'] : [],
        // The pack leaves out what other packs hold, which is sound only if nothing was dropped since.
        rebase: (now) =>
          now.folded === base.folded && now.prunes === base.prunes ? { folded: seq, writers } : undefined,
      })
      return installed
    } finally {
      if (!installed) await sweep(database, staged)
    }
  })
  await follower.catchUp()
  return done
}

/** The journal's deltas go into the pack as they are, but for those whose base stays outside it. */
async function packJournal(journal: JournalObject[], objects: ObjectSet, pace: Pace): Promise<IndexedPack | undefined> {
  const sink = new ByteSink(journal.reduce((size, { data }) => size + data.length + 16, 1024))
  sink.length = PACK_HEADER_BYTES
  const entries = new Map<Oid, IndexEntry>()
  const readers = await Promise.all(objects.packs.map((pack) => pack.reader()))
  for (const { oid, type, base, data } of journal) {
    if (pace.due) await pace.breathe()
    if (readers.some(({ index }) => index.offsetOf(oid) !== undefined)) continue
    const offset = sink.length
    const inside = base === undefined ? undefined : entries.get(base)
    const kind: EntryKind = inside ? { type: 'ofs-delta', distance: offset - inside.offset } : { type }
    const content = base === undefined || inside ? data : ((await objects.read(oid)) as GitObject).bytes
    writeEntryHeader(sink, kind, content.length)
    await deflateInto(sink, content, content.length < DEFLATE_FROM ? 0 : 1, pace)
    entries.set(oid, { oid, offset, end: sink.length })
  }
  return entries.size > 0 ? finishPack(sink, [...entries.values()], pace) : undefined
}
