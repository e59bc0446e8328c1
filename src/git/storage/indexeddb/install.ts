import type { Transaction } from 'dexie'
import type { WriteSet } from '../storage.ts'
import type { StoreDatabase } from './database.ts'
import type { StoredFile } from './files.ts'
import { BASE_KEY, type Base, encodeBase, parseBase } from './layout.ts'
import { encodeMarker } from './record.ts'

/** Chunks that are staged or swept in one transaction: about 1 MB. */
const STAGE_CHUNKS = 16

export interface FileChange {
  readonly put: readonly StoredFile[]
  /** Files whose chunks `stage` has stored. */
  readonly staged?: readonly StoredFile[]
  /** Files that must still exist. The chunks of those that are not put again stay until `sweep`. */
  readonly replace?: readonly string[]
  readonly shallow?: WriteSet['shallow']
  /** What changes in the base, given the number of the last record. Undefined calls the whole change off. */
  rebase(base: Base, top: number): Partial<Base> | undefined
}

/** Changes the files and the base and adds a marker, in one transaction. False if the change no longer applies. */
export function install(database: StoreDatabase, change: FileChange): Promise<boolean> {
  const { put, staged = [], replace = [] } = change
  return database.run((db) =>
    db.transaction('rw', ['journal', 'files', 'chunks'], async (tx) => {
      const journal = tx.table('journal')
      const files = tx.table('files')
      const base = parseBase(await journal.get(BASE_KEY))
      const top = (await journal.toCollection().lastKey()) as number
      const changed = change.rebase(base, top)
      if (!changed || (await files.bulkGet([...replace])).includes(undefined)) return false
      for (const { path, chunkCount } of staged) if ((await chunksOf(tx, path).count()) !== chunkCount) return false

      const next = { ...base, ...changed, generation: base.generation + 1 }
      const all = [...put, ...staged]
      await files.bulkDelete([...replace])
      await files.bulkPut(
        all.map(({ entry }) => entry),
        all.map(({ path }) => path),
      )
      for (const file of put) {
        if (file.entry.bytes) continue
        await chunksOf(tx, file.path).delete()
        await putChunks(tx, file, 0, file.chunkCount)
      }
      await journal.where(':id').between(BASE_KEY, next.folded, false, true).delete()
      await journal.bulkPut([encodeBase(next), encodeMarker(top + 1, change.shallow)], [BASE_KEY, top + 1])
      return true
    }),
  )
}

/** Stores the chunks of large packs bit by bit, so that no write waits long. A pack's name fixes its content. */
export async function stage(database: StoreDatabase, files: readonly StoredFile[]): Promise<void> {
  for (const file of files) {
    for (let at = 0; at < file.chunkCount; at += STAGE_CHUNKS) {
      const count = Math.min(STAGE_CHUNKS, file.chunkCount - at)
      await database.run((db) => db.transaction('rw', ['chunks'], (tx) => putChunks(tx, file, at, count)))
    }
  }
}

/** Deletes the chunks that belong to no file: those of replaced packs, and of staging that came to nothing. */
export async function sweep(database: StoreDatabase): Promise<void> {
  const keysOf = (store: string) => database.run((db) => db.table(store).toCollection().primaryKeys())
  const paths = new Set(await keysOf('files'))
  const orphans = ((await keysOf('chunks')) as string[][]).filter(([path = '']) => !paths.has(path))
  for (let at = 0; at < orphans.length; at += STAGE_CHUNKS) {
    const keys = orphans.slice(at, at + STAGE_CHUNKS)
    await database.run((db) =>
      db.transaction('rw', ['files', 'chunks'], async (tx) => {
        // A file of the same name may have been stored since.
        const files = await tx.table('files').bulkGet(keys.map(([path = '']) => path))
        await tx.table('chunks').bulkDelete(keys.filter((_, i) => !files[i]))
      }),
    )
  }
}

const chunksOf = (tx: Transaction, path: string) => tx.table('chunks').where(':id').between([path, 0], [path, Infinity])

function putChunks(tx: Transaction, file: StoredFile, first: number, count: number): Promise<unknown> {
  const positions = Array.from({ length: count }, (_, i) => first + i)
  // The typings lack keys that are arrays of mixed types.
  const keys = positions.map((position) => [file.path, position]) as unknown as string[]
  return tx.table('chunks').bulkPut(positions.map(file.chunk), keys)
}
