import type { GitObject, Oid } from '../../git/object.ts'
import { Queue } from '../queue.ts'
import type { Refs } from '../refs.ts'
import { GitRemotes } from '../remotes.ts'
import type { Batch, LocalStore, RemoteConfig, Storage, StorageStats, Turn } from '../storage.ts'
import { Changes } from './changes.ts'
import { configFile } from './config.ts'
import type { Database } from './database.ts'
import { toStorageError } from './errors.ts'
import { IN_PARTS, imageBytes } from './images.ts'
import { COMMIT_GRAPH } from './layout.ts'
import { IndexedDbLocalStore, PLAIN } from './local.ts'
import type { Peers } from './peers.ts'
import { readFile } from './read-file.ts'
import type { Replica } from './replica.ts'
import { Upkeep } from './upkeep.ts'
import { WriteLock } from './write-lock.ts'
import { JournalWriter } from './writer.ts'

/** A large write asks for time, or it could lose its turn to small ones again and again. */
const SLOWEST_BYTES_PER_MS = 5000

const sizeOf = ({ objects = [], packs = [] }: Batch) =>
  objects.reduce((sum, { bytes }) => sum + bytes.length, 0) + packs.reduce((sum, { pack }) => sum + pack.length, 0)

export class IndexedDbStorage implements Storage {
  readonly local: LocalStore
  readonly images: LocalStore
  readonly remotes: RemoteConfig
  readonly #database: Database
  readonly #replica: Replica
  readonly #peers: Peers
  readonly #changes: Changes
  readonly #writer: JournalWriter
  readonly #upkeep: Upkeep
  readonly #lock: WriteLock
  readonly #turns = new Queue()
  readonly #turn: Turn = { extend: (ms) => this.#lock.extend(ms) }

  /** `name` begins the names of its Web Locks. */
  constructor(name: string, replica: Replica, peers: Peers) {
    const { database } = replica
    this.local = new IndexedDbLocalStore(database, PLAIN)
    this.images = new IndexedDbLocalStore(database, IN_PARTS)
    this.remotes = new GitRemotes(configFile(database))
    this.#database = database
    this.#replica = replica
    this.#peers = peers
    this.#changes = new Changes(replica, peers)
    this.#writer = new JournalWriter(replica)
    this.#upkeep = new Upkeep(replica, name)
    this.#lock = new WriteLock(`${name}:write`, peers, database.ended)
  }

  get refs(): Refs {
    return this.#changes.refs
  }

  get shallow(): ReadonlySet<Oid> {
    return this.#changes.shallow
  }

  get stale(): boolean {
    return this.#changes.stale
  }

  refresh(): Promise<void> {
    return this.#changes.through(() => this.#replica.catchUp())
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.#replica.read(oid)
  }

  has(oid: Oid): Promise<boolean> {
    return this.#replica.consistently(({ objects }) => objects.has(oid))
  }

  expand(prefix: string): Promise<Oid[]> {
    return this.#replica.consistently(({ objects }) => objects.expand(prefix))
  }

  async write(batch: Batch): Promise<void> {
    this.#lock.extend(sizeOf(batch) / SLOWEST_BYTES_PER_MS)
    await this.#changes.through(() => this.#writer.write(batch))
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
      }
    })
  }

  onChange(listener: () => void): () => void {
    return this.#changes.listen(listener)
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
    await this.#replica.catchUp()
    return this.#replica.consistently(async ({ objects, files, journalBytes }) => ({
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
