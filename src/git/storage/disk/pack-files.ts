import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { IndexedPack } from '../../formats/pack-format.ts'
import { PackIndex } from '../../formats/pack-index.ts'
import { type PackCache, PackReader } from '../../formats/pack-reader.ts'
import { entriesOf, plain, writeDurably } from './disk.ts'

/** The packs in an objects folder, each as the path of its files without their ending. */
export function listPacks(folder: string): string[] {
  const names = new Set(entriesOf(join(folder, 'pack')).map(({ name }) => name))
  return [...names]
    .filter((name) => name.endsWith('.idx') && !name.startsWith('.') && names.has(`${name.slice(0, -4)}.pack`))
    .map((name) => join(folder, 'pack', name.slice(0, -4)))
}

/** It keeps no file open. Once the pack is gone, this and its reads throw `ENOENT`. */
export function openPack(stem: string, cache?: PackCache): PackReader {
  const path = `${stem}.pack`
  async function read(start: number, end: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(end - start)
    const fd = openSync(path, 'r')
    try {
      return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, start))
    } finally {
      closeSync(fd)
    }
  }
  return new PackReader(new PackIndex(plain(readFileSync(`${stem}.idx`))), { size: statSync(path).size, read }, cache)
}

/** The index comes last, for it is what makes a pack known. Returns the pack's stem. */
export async function storePack(folder: string, { pack, index }: IndexedPack): Promise<string> {
  const stem = join(folder, 'pack', `pack-${new PackIndex(index).checksum}`)
  await writeDurably(`${stem}.pack`, pack, 0o444)
  await writeDurably(`${stem}.idx`, index, 0o444)
  return stem
}
