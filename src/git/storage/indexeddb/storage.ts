import { Serial } from '../../../primitives/serial.ts'
import type { GitObject, Oid } from '../../formats/object.ts'
import type { Refs } from '../refs.ts'
import { GitRemotes } from '../remotes.ts'
import type { ImageStore, LocalStore, RemoteConfig, Storage, StorageStats, Turn, WriteSet } from '../storage.ts'
import { configFile } from './config.ts'
import type { StoreDatabase } from './database.ts'
import { toStorageError } from './errors.ts'
import type { Follower } from './follower.ts'
import { IN_PARTS, imageBytes } from './images.ts'
import { COMMIT_GRAPH } from './layout.ts'
import { IndexedDbLocalStore, WHOLE } from './local.ts'
import type { Peers } from './peers.ts'
import { readFile } from './read-file.ts'
import { SeenRefs } from './seen-refs.ts'
import { Staging } from './staging.ts'
import { Upkeep } from './upkeep.ts'
import { WriteLock } from './write-lock.ts'
import { JournalWriter } from './writer.ts'

/** A large write asks for time, or it could lose its turn to small ones again and again. */
const SLOWEST_BYTES_PER_MS = 5000

const sizeOf = ({ objects = [], packs = [] }: WriteSet) =>
  objects.reduce((sum, { bytes }) => sum + bytes.length, 0) + packs.reduce((sum, { pack }) => sum + pack.length, 0)

export class IndexedDbStorage implements Storage {
  readonly local: LocalStore
  readonly images: ImageStore
  readonly remotes: RemoteConfig
  readonly #database: StoreDatabase
  readonly #follower: Follower
  readonly #peers: Peers
  readonly #seen: SeenRefs
  readonly #writer: JournalWriter
  readonly #upkeep: Upkeep
  readonly #lock: WriteLock
  readonly #turns = new Serial()
  readonly #staging: Staging
  readonly #turn: Turn = {
    extend: (ms) => this.#lock.extend(ms),
    stage: (blobs) => {
      this.#lock.extend(sizeOf({ objects: blobs }) / SLOWEST_BYTES_PER_MS)
      return this.#staging.add(blobs)
    },
  }

  /** `name` begins the names of its Web Locks. */
  constructor(name: string, follower: Follower, peers: Peers) {
    const { database } = follower
    this.local = new IndexedDbLocalStore(database, WHOLE)
    this.images = Object.assign(new IndexedDbLocalStore(database, IN_PARTS), { blobs: 'FileReaderSync' in globalThis })
    this.remotes = new GitRemotes(configFile(database))
    this.#database = database
    this.#follower = follower
    this.#peers = peers
    this.#seen = new SeenRefs(follower, peers)
    this.#writer = new JournalWriter(follower)
    this.#upkeep = new Upkeep(follower, name)
    this.#staging = new Staging(follower, `${name}:repack`)
    this.#lock = new WriteLock(`${name}:write`, peers, database.ended)
  }

  get refs(): Refs {
    return this.#seen.refs
  }

  get shallow(): ReadonlySet<Oid> {
    return this.#seen.shallow
  }

  get stale(): boolean {
    return this.#seen.stale
  }

  refresh(): Promise<void> {
    return this.#seen.through(() => this.#follower.catchUp())
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.#follower.read(oid)
  }

  has(oid: Oid): Promise<boolean> {
    return this.#follower.consistently(({ objects }) => objects.has(oid))
  }

  expand(prefix: string): Promise<Oid[]> {
    return this.#follower.consistently(({ objects }) => objects.expand(prefix))
  }

  async write(batch: WriteSet): Promise<void> {
    this.#lock.extend(sizeOf(batch) / SLOWEST_BYTES_PER_MS)
    await this.#seen.through(() => this.#writer.write(batch))
    this.#peers.tellOfWrite()
    this.#upkeep.wrote()
  }

  exclusive<T>(work: (turn: Turn) => Promise<T>): Promise<T> {
    return this.#turns.run(async () => {
      try {
        const kept = await this.#lock.enter()
        if (!kept || this.stale) await this.refresh()
        return await work(this.#turn)
      } finally {
        this.#lock.leave()
        await this.#staging.end()
      }
    })
  }

  onChange(listener: () => void): () => void {
    return this.#seen.listen(listener)
  }

  commitGraph(): Promise<Uint8Array | undefined> {
    return readFile(this.#database, COMMIT_GRAPH)
  }

  /** Folds the journal into the repository's files now. It also happens by itself. */
  checkpoint(): Promise<void> {
    return this.#reported(this.#upkeep.checkpoint())
  }

  compact(): Promise<void> {
    return this.#reported(this.#upkeep.compact())
  }

  check(): Promise<string[]> {
    return this.#reported(import('./check.ts').then(({ checkRepository }) => checkRepository(this.#database)))
  }

  async stats(): Promise<StorageStats> {
    await this.#follower.catchUp()
    return this.#follower.consistently(async ({ objects, files, journalBytes }) => ({
      objects: await objects.count(),
      packs: objects.packs.length,
      bytes: [...files.values()].reduce((sum, { size }) => sum + size, journalBytes),
      imageBytes: await imageBytes(this.#database),
    }))
  }

  async close(): Promise<void> {
    await this.#writer.drained()
    this.#database.close()
  }

  /** Long work that closing cut short fails as any other call then does. */
  async #reported<T>(work: Promise<T>): Promise<T> {
    try {
      return await work
    } catch (error) {
      this.#database.ended.throwIfAborted()
      throw toStorageError(error)
    }
  }
}
