import type { GitObject, NewObject, Oid } from '../../formats/object.ts'
import type { IndexedPack } from '../../formats/pack-format.ts'
import { PackIndex } from '../../formats/pack-index.ts'
import { PackReader } from '../../formats/pack-reader.ts'
import { writePack } from '../../formats/pack-writer.ts'
import type { StagedPack } from '../storage.ts'
import { type StagedFile, toStoredPack } from './files.ts'
import type { Follower } from './follower.ts'
import { stage, sweep } from './install.ts'
import { StoredPack } from './packs.ts'

/** A pack whose chunks are stored, though no file has them yet. Only its index stays in memory. */
export class PackInChunks implements StagedPack {
  readonly index: PackIndex
  readonly files: readonly StagedFile[]
  readonly #reader: PackReader

  private constructor({ database, caches }: Follower, { pack, index }: IndexedPack, files: readonly StagedFile[]) {
    this.index = new PackIndex(index)
    this.files = files.map(({ path, entry, chunkCount }) => ({ path, entry, chunkCount }))
    const chunks = new StoredPack(database, caches, this.index.checksum, pack.length)
    this.#reader = new PackReader(this.index, chunks, caches.objects)
  }

  static async of(follower: Follower, pack: IndexedPack): Promise<PackInChunks> {
    const files = toStoredPack(pack)
    await stage(follower.database, files)
    return new PackInChunks(follower, pack, files)
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.#reader.read(oid)
  }
}

/** Stages the blobs of a writer's turn. It holds the repacking lock meanwhile, since repacking ends with a sweep. */
export class Staging {
  readonly #follower: Follower
  readonly #lock: string
  #release: (() => void) | undefined

  constructor(follower: Follower, lock: string) {
    this.#follower = follower
    this.#lock = lock
  }

  async add(blobs: readonly NewObject[]): Promise<StagedPack | undefined> {
    this.#release ??= await new Promise<(() => void) | undefined>((resolve) => {
      if (!navigator.locks) return resolve(undefined)
      const hold = (lock: Lock | null) => (lock ? new Promise<void>(resolve) : resolve(undefined))
      navigator.locks.request(this.#lock, { ifAvailable: true }, hold).catch(() => resolve(undefined))
    })
    return this.#release && PackInChunks.of(this.#follower, await writePack(blobs, { level: 0 }))
  }

  /** Deletes what no write has taken in. If that fails, the next repacking does it. */
  end(): Promise<void> | undefined {
    const release = this.#release
    this.#release = undefined
    return release && sweep(this.#follower.database).then(release, release)
  }
}
