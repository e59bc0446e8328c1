import { OffshootError } from '../../api/error.ts'
import { type GitObject, hashObject, type Oid } from '../git/object.ts'
import { closed } from './guards.ts'
import { MemoryLocalStore } from './memory-local.ts'
import { Queue } from './queue.ts'
import { moveRefs, moveShallow, type Refs } from './refs.ts'
import type { Batch, RemoteConfig, Storage, StorageStats, StoredRemote, Turn } from './storage.ts'

/** A repository that lasts as long as its handle, and has no other writer. */
export const memoryStorage = (): Storage => new MemoryStorage()

class MemoryStorage implements Storage {
  refs: Refs = new Map()
  shallow: ReadonlySet<Oid> = new Set()
  readonly stale = false
  readonly local = new MemoryLocalStore(() => this.#checkOpen())
  readonly images = new MemoryLocalStore(() => this.#checkOpen())
  readonly remotes = memoryRemotes(() => this.#checkOpen())
  readonly #objects = new Map<Oid, GitObject>()
  readonly #turns = new Queue()
  #closed = false

  async refresh(): Promise<void> {
    this.#checkOpen()
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    this.#checkOpen()
    return this.#objects.get(oid)
  }

  async has(oid: Oid): Promise<boolean> {
    this.#checkOpen()
    return this.#objects.has(oid)
  }

  async expand(prefix: string): Promise<Oid[]> {
    this.#checkOpen()
    return [...this.#objects.keys()].filter((oid) => oid.startsWith(prefix))
  }

  async write(batch: Batch): Promise<void> {
    this.#checkOpen()
    if (batch.packs?.length) throw new OffshootError('UNSUPPORTED', 'Packs cannot be stored in memory yet.')
    this.refs = moveRefs(this.refs, batch.refs)
    this.shallow = moveShallow(this.shallow, batch.shallow)
    for (const { oid, type, bytes } of batch.objects ?? []) this.#objects.set(oid, { type, bytes })
  }

  exclusive<T>(work: (turn: Turn) => Promise<T>): Promise<T> {
    return this.#turns.run(async () => {
      this.#checkOpen()
      return work({ extend() {} })
    })
  }

  onChange(): () => void {
    return () => {}
  }

  async commitGraph(): Promise<Uint8Array | undefined> {
    this.#checkOpen()
    return undefined
  }

  async compact(): Promise<void> {
    throw new OffshootError('UNSUPPORTED', 'A repository in memory cannot be compacted yet.')
  }

  async check(): Promise<string[]> {
    this.#checkOpen()
    return [...this.#objects]
      .filter(([oid, { type, bytes }]) => hashObject(type, bytes) !== oid)
      .map(([oid]) => `The object ${oid} does not match its id.`)
  }

  async stats(): Promise<StorageStats> {
    this.#checkOpen()
    const bytes = [...this.#objects.values()].reduce((sum, object) => sum + object.bytes.length, 0)
    return { objects: this.#objects.size, packs: 0, bytes, imageBytes: this.images.bytes }
  }

  async close(): Promise<void> {
    this.#closed = true
  }

  #checkOpen(): void {
    if (this.#closed) throw closed()
  }
}

function memoryRemotes(checkOpen: () => void): RemoteConfig {
  const remotes = new Map<string, StoredRemote>()
  return {
    async list() {
      checkOpen()
      return [...remotes.values()]
    },
    async set(remote) {
      checkOpen()
      remotes.set(remote.name, { ...remote })
    },
    async remove(name) {
      checkOpen()
      remotes.delete(name)
    },
  }
}
