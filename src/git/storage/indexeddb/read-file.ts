import { resultOf, type StoreDatabase } from './database.ts'
import { chunkRange, contentOf, type FileEntry } from './files.ts'

export async function readFile(database: StoreDatabase, path: string): Promise<Uint8Array | undefined> {
  const [entry, chunks] = await database.read(['files', 'chunks'], (tx) =>
    Promise.all([
      resultOf<FileEntry | undefined>(tx.objectStore('files').get(path)),
      resultOf(tx.objectStore('chunks').getAll(chunkRange(path))),
    ]),
  )
  return entry && contentOf(path, entry, chunks)
}
