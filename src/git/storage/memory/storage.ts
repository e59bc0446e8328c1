import { closedError } from '../../../api/error.ts'
import { Serial } from '../../../primitives/serial.ts'
import type { GitObject, Oid } from '../../formats/object.ts'
import { checkLinks } from '../links.ts'
import { moveRefs, moveShallow, type Refs } from '../refs.ts'
import { checkStoredRemote } from '../remotes.ts'
import type { RemoteConfig, Storage, StorageStats, StoredRemote, Turn, WriteSet } from '../storage.ts'
import { MemoryLocalStore } from './local.ts'
import { MemoryObjects } from './objects.ts'

/** A repository that lasts as long as its handle, and has no other writer. */
export const memoryStorage = (): Storage => new MemoryStorage()

class MemoryStorage implements Storage {
  refs: Refs = new Map()
  shallow: ReadonlySet<Oid> = new Set()
  readonly stale = false
  readonly local = new MemoryLocalStore(() => this.#checkOpen())
  readonly images = new MemoryLocalStore(() => this.#checkOpen())
  readonly remotes = memoryRemotes(() => this.#checkOpen())
  readonly #objects = new MemoryObjects()
  readonly #turns = new Serial()
  readonly #writes = new Serial()
  readonly #compactions = new Serial()
  #commitGraph: Uint8Array | undefined
  #compacting = 0
  #pruned = false
  #closed = false

  async refresh(): Promise<void> {
    this.#checkOpen()
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    this.#checkOpen()
    return this.#objects.read(oid)
  }

  async has(oid: Oid): Promise<boolean> {
    this.#checkOpen()
    return this.#objects.has(oid)
  }

  async expand(prefix: string): Promise<Oid[]> {
    this.#checkOpen()
    return this.#objects.expand(prefix)
  }

  async write(batch: WriteSet): Promise<void> {
    this.#checkOpen()
    await this.#writes.run(async () => {
      const refs = moveRefs(this.refs, batch.refs)
      const shallow = moveShallow(this.shallow, batch.shallow)
      if (this.#pruned) await checkLinks(batch, this.#objects, shallow)
      this.#objects.add(batch)
      this.refs = refs
      this.shallow = shallow
    })
    if (this.#objects.overgrown && !this.#compacting) this.compact().catch(() => {})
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
    return this.#commitGraph
  }

  async compact(): Promise<void> {
    this.#checkOpen()
    this.#compacting++
    await this.#compactions.run(() => this.#compact()).finally(() => this.#compacting--)
  }

  async check(): Promise<string[]> {
    this.#checkOpen()
    return this.#objects.check()
  }

  async stats(): Promise<StorageStats> {
    this.#checkOpen()
    return { ...this.#objects.stats(), imageBytes: this.images.bytes }
  }

  async close(): Promise<void> {
    this.#closed = true
    await this.#writes.drained()
  }

  async #compact(): Promise<void> {
    const { repack } = await import('../../formats/repack.ts')
    const { refs, shallow } = this
    const old = this.#objects.snapshot()
    const source = { read: (oid: Oid) => this.read(oid) }
    const { files, commitGraph } = await repack(source, [...refs.values()], shallow)
    await this.#writes.run(async () => {
      const deepened = [...shallow].filter((oid) => !this.shallow.has(oid))
      const dropped = await this.#objects.replace(old, files, [...this.refs.values()], deepened)
      this.shallow = moveShallow(this.shallow, { add: [], remove: [...this.shallow].filter((oid) => dropped.has(oid)) })
      this.#pruned ||= dropped.size > 0
      this.#commitGraph = commitGraph
    })
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError()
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
      checkStoredRemote(remote)
      remotes.set(remote.name, { ...remote })
    },
    async remove(name) {
      checkOpen()
      remotes.delete(name)
    },
  }
}
