import type { WriteSet } from '../storage.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { chunkRange, type StagedFile, type StoredFile } from './files.ts'
import { BASE_KEY, type Base, encodeBase, parseBase, type StoreName } from './layout.ts'
import { encodeMarker } from './record.ts'

/** Chunks that are staged or swept in one transaction: about 250 kB. */
const STAGE_CHUNKS = 4

export interface FileChange {
  readonly put: readonly StoredFile[]
  /** Files whose chunks `stage` has stored. */
  readonly staged?: readonly StagedFile[]
  /** Files that must still exist. The chunks of those that are not put again stay until `sweep`. */
  readonly replace?: readonly string[]
  readonly shallow?: WriteSet['shallow']
  /** What changes in the base, given the number of the last record. Undefined calls the whole change off. */
  rebase(base: Base, top: number): Partial<Base> | undefined
}

/** Changes the files and the base and adds a marker, in one transaction. False if the change no longer applies. */
export function install(database: StoreDatabase, change: FileChange): Promise<boolean> {
  const { put, staged = [], replace = [] } = change
  return database.write(['journal', 'files', 'chunks'], async (tx) => {
    const [journal, files, chunks] = [tx.objectStore('journal'), tx.objectStore('files'), tx.objectStore('chunks')]
    const [stored, last, replaced, counts] = await Promise.all([
      resultOf(journal.get(BASE_KEY)),
      resultOf(journal.openKeyCursor(null, 'prev')),
      Promise.all(replace.map((path) => resultOf(files.count(path)))),
      Promise.all(staged.map(({ path }) => resultOf(chunks.count(chunkRange(path))))),
    ])
    const [base, top] = [parseBase(stored), last?.key as number]
    const changed = change.rebase(base, top)
    if (!changed || replaced.includes(0) || staged.some(({ chunkCount }, i) => counts[i] !== chunkCount)) return false

    const next = { ...base, ...changed, generation: base.generation + 1 }
    for (const path of replace) files.delete(path)
    for (const { entry, path } of [...put, ...staged]) files.put(entry, path)
    for (const file of put) {
      if (file.entry.bytes) continue
      chunks.delete(chunkRange(file.path))
      putChunks(tx, file, 0, file.chunkCount)
    }
    if (next.folded > BASE_KEY) journal.delete(IDBKeyRange.bound(BASE_KEY, next.folded, true))
    journal.put(encodeBase(next), BASE_KEY)
    journal.put(encodeMarker(top + 1, change.shallow), top + 1)
    return true
  })
}

/** Stores the chunks of large packs bit by bit, so that no write waits long. A pack's name fixes its content. */
export async function stage(database: StoreDatabase, files: readonly StoredFile[]): Promise<void> {
  for (const file of files) {
    for (let at = 0; at < file.chunkCount; at += STAGE_CHUNKS) {
      const count = Math.min(STAGE_CHUNKS, file.chunkCount - at)
      await database.write(['chunks'], async (tx) => putChunks(tx, file, at, count))
    }
  }
}

/**
 * Deletes the chunks that belong to no file: those of replaced packs, and of staging that came to nothing. Without the
 * repacking lock, name the files to sweep as `only`, or it would take what others are staging.
 */
export async function sweep(database: StoreDatabase, only?: readonly StagedFile[]): Promise<void> {
  const keysOf = (store: StoreName) => database.read([store], (tx) => resultOf(tx.objectStore(store).getAllKeys()))
  const paths = new Set(await keysOf('files'))
  const isOrphan = (path: string) => !paths.has(path) && (only?.some((file) => file.path === path) ?? true)
  const orphans = ((await keysOf('chunks')) as string[][]).filter(([path = '']) => isOrphan(path))
  for (let at = 0; at < orphans.length; at += STAGE_CHUNKS) {
    const keys = orphans.slice(at, at + STAGE_CHUNKS)
    await database.write(['files', 'chunks'], async (tx) => {
      // A file of the same name may have been stored since.
      const files = await Promise.all(keys.map(([path = '']) => resultOf(tx.objectStore('files').count(path))))
      for (const [i, key] of keys.entries()) if (!files[i]) tx.objectStore('chunks').delete(key)
    })
  }
}

function putChunks(tx: IDBTransaction, { path, chunk }: StoredFile, first: number, count: number): void {
  for (let at = first; at < first + count; at++) tx.objectStore('chunks').put(chunk(at), [path, at])
}
