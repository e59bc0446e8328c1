import type { Oid } from '../../formats/object.ts'
import { moveShallow, parsePackedRefs, parseShallow, type Refs } from '../refs.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { type FileEntry, textOf } from './files.ts'
import { BASE_KEY, type Base, packNameOf, parseBase } from './layout.ts'
import { ObjectSet } from './objects.ts'
import { type Caches, StoredPack } from './packs.ts'
import { type JournalRecord, parseRecord } from './record.ts'

/** The repository as one set of files, with the records that have been applied to it. */
export class RepoState {
  readonly base: Base
  readonly files: ReadonlyMap<string, FileEntry>
  readonly objects: ObjectSet
  /** Each writer's last record, oldest first. */
  readonly writers: Map<string, number>
  /** The number of the last record applied. */
  seq: number
  refs: Refs
  shallow: ReadonlySet<Oid>
  journalBytes = 0

  constructor(base: Base, files: ReadonlyMap<string, FileEntry>, objects: ObjectSet) {
    this.base = base
    this.files = files
    this.objects = objects
    this.writers = new Map(base.writers)
    this.seq = base.folded
    this.refs = parsePackedRefs(textOf('packed-refs', files.get('packed-refs')))
    this.shallow = parseShallow(files.has('shallow') ? textOf('shallow', files.get('shallow')) : '')
  }

  get journalLength(): number {
    return this.seq - this.base.folded
  }

  get packBytes(): number {
    return this.objects.packs.reduce((sum, { size }) => sum + size, 0)
  }

  /** Applies the records that follow `seq`. */
  apply(records: readonly JournalRecord[]): void {
    let refs: Map<string, Oid> | undefined
    for (const { header, objects, size } of records) {
      this.seq++
      this.journalBytes += size
      for (const object of objects) this.objects.add(object)
      for (const [name, to] of header.refs ?? []) {
        refs ??= new Map(this.refs)
        if (to === null) refs.delete(name)
        else refs.set(name, to)
      }
      this.shallow = moveShallow(this.shallow, header.shallow)
      if (header.writer === undefined) continue
      this.writers.delete(header.writer)
      this.writers.set(header.writer, this.seq)
    }
    this.refs = refs ?? this.refs
  }
}

export const recordsAfter = (tx: IDBTransaction, seq: number): Promise<unknown[]> =>
  resultOf(tx.objectStore('journal').getAll(IDBKeyRange.lowerBound(seq, true)))

/** Reads the state at one moment. Of the `known` packs, those that are still there keep what they have loaded. */
export async function loadState(
  database: StoreDatabase,
  caches: Caches,
  known: readonly StoredPack[] = [],
): Promise<RepoState> {
  const { base, paths, entries, values } = await database.read(['journal', 'files'], async (tx) => {
    const [stored, paths, entries] = await Promise.all([
      resultOf(tx.objectStore('journal').get(BASE_KEY)),
      resultOf(tx.objectStore('files').getAllKeys()),
      resultOf<FileEntry[]>(tx.objectStore('files').getAll()),
    ])
    const base = parseBase(stored)
    return { base, paths, entries, values: await recordsAfter(tx, base.folded) }
  })
  const files = new Map(entries.map((entry, i) => [paths[i] as string, entry]))
  const packs = [...files].flatMap(([path, { size }]) => {
    const name = packNameOf(path)
    return name ? (known.find((pack) => pack.name === name) ?? new StoredPack(database, caches, name, size)) : []
  })
  const state = new RepoState(base, files, new ObjectSet(packs, caches.objects))
  // There is always a record above the folded ones, so none means a lost one.
  const count = Math.max(values.length, 1)
  state.apply(Array.from({ length: count }, (_, i) => parseRecord(base.folded + 1 + i, values[i])))
  return state
}
