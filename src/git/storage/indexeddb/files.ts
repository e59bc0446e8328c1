import { concat, toText } from '../../../primitives/bytes.ts'
import type { IndexedPack } from '../../formats/pack-format.ts'
import { PackIndex } from '../../formats/pack-index.ts'
import { addChecksum, verified, writeChecksum } from '../checksum.ts'
import { indexPath, packPath } from './layout.ts'

/** Chromium keeps a value of 64 KiB or more in a file of its own, which is slower to reach. */
export const CHUNK_BYTES = 60 * 1024

/** A value of the `files` store. A file under `objects/` has its content in `chunks` instead of `bytes`. */
export interface FileEntry {
  readonly size: number
  readonly bytes?: Uint8Array
}

export interface StagedFile {
  readonly path: string
  readonly entry: FileEntry
  readonly chunkCount: number
}

export interface StoredFile extends StagedFile {
  /** Valid until the next call, on any file. IndexedDB copies a value as it is put. */
  chunk(position: number): Uint8Array
}

let scratch: Uint8Array | undefined

function withChecksum(chunk: Uint8Array, position: number): Uint8Array {
  if (chunk.length < CHUNK_BYTES) return addChecksum(chunk, position)
  if (scratch) writeChecksum(chunk, scratch, position)
  else scratch = addChecksum(chunk, position)
  return scratch
}

export function toStoredFile(path: string, bytes: Uint8Array): StoredFile {
  const size = bytes.length
  const chunked = path.startsWith('objects/')
  return {
    path,
    entry: chunked ? { size } : { size, bytes: addChecksum(bytes) },
    chunkCount: chunked ? Math.ceil(size / CHUNK_BYTES) : 0,
    chunk: (position) => withChecksum(bytes.subarray(position * CHUNK_BYTES, (position + 1) * CHUNK_BYTES), position),
  }
}

export function toStoredPack({ pack, index }: IndexedPack): StoredFile[] {
  const name = new PackIndex(index).checksum
  return [toStoredFile(packPath(name), pack), toStoredFile(indexPath(name), index)]
}

export const chunkRange = (path: string, first = 0, last = Infinity): IDBKeyRange =>
  IDBKeyRange.bound([path, first], [path, last])

/** The content of a file, from its entry and all its chunks. */
export function contentOf(path: string, { size, bytes }: FileEntry, chunks: readonly unknown[] = []): Uint8Array {
  if (bytes) return verified(bytes, path)
  return concat(Array.from({ length: Math.ceil(size / CHUNK_BYTES) }, (_, at) => verified(chunks[at], path, at)))
}

export const textOf = (path: string, entry: FileEntry | undefined): string =>
  toText(verified(entry?.bytes, `the file ${path}`))
