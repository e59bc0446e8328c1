import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { closedError } from '../../../api/error.ts'
import { Serial } from '../../../primitives/serial.ts'
import { type GitObject, hashObject, isOid, type Oid } from '../../formats/object.ts'
import { HEADS } from '../../formats/ref-names.ts'
import { keepRefs, keepShallow, type Refs } from '../refs.ts'
import { GitRemotes } from '../remotes.ts'
import type { LocalStore, RemoteConfig, Storage, StorageStats, Turn, WriteSet } from '../storage.ts'
import type { TakenIn } from './checkout.ts'
import { compact, LooseTally, packLoose } from './compaction.ts'
import { configFile } from './config.ts'
import { readBytes, toDiskError } from './disk.ts'
import { type Guard, imageFiles, imageStore, localStore } from './local.ts'
import { checkNotPartial, type Location, readHead } from './locate.ts'
import { ObjectFolder } from './objects.ts'
import { readRefs, readShallow } from './ref-files.ts'
import { watchRefs } from './watch.ts'
import { type WorkingChange, workingChanges } from './working-changes.ts'
import { WorkingFiles } from './working-files.ts'
import { writeBatch } from './write-batch.ts'

/** An ordinary git repository on disk, which native git may be using at the same time. */
export class DirectoryStorage implements Storage {
  refs: Refs = new Map()
  shallow: ReadonlySet<Oid> = new Set()
  /** Git tells nobody when it moves a ref, and reading them is cheap. */
  readonly stale = true
  readonly local: LocalStore
  readonly images: LocalStore
  readonly remotes: RemoteConfig
  /** The absolute path of the working tree, if the repository is not bare. */
  readonly workTree: string | undefined
  readonly #location: Location
  readonly #objects: ObjectFolder
  readonly #writes = new Serial()
  readonly #turns = new Serial()
  readonly #compactions = new Serial()
  readonly #running = new Set<Promise<unknown>>()
  readonly #watches = new Set<() => void>()
  readonly #loose: LooseTally
  #takenIn: TakenIn = new Map()
  #closed = false

  constructor(location: Location) {
    this.#location = location
    this.#objects = new ObjectFolder(location.common)
    this.#loose = new LooseTally(this.#objects.path)
    this.workTree = location.workTree
    this.local = localStore(join(location.gitdir, 'offshoot', 'local'), this.#guard)
    this.images = imageStore(this.#imageFolder, this.#guard)
    this.remotes = new GitRemotes(configFile(location.common, this.#guard))
    this.#load()
  }

  /** The branch that HEAD names, such as `main`. If HEAD is detached, it is a branch at that commit, or else `main`. */
  get head(): string {
    const head = readHead(this.#location.gitdir)
    const name = isOid(head) ? [...this.refs].find(([ref, oid]) => oid === head && ref.startsWith(HEADS))?.[0] : head
    return name?.startsWith(HEADS) ? name.slice(HEADS.length) : 'main'
  }

  /** The commit that HEAD is detached at. No write changes the working tree while there is one. */
  get detachedAt(): Oid | undefined {
    const head = readHead(this.#location.gitdir)
    return isOid(head) ? head : undefined
  }

  /** Whether native git has stopped in a merge or the like, which only git can finish. */
  get gitIsMerging(): boolean {
    const marks = ['MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD']
    return marks.some((name) => existsSync(join(this.#location.gitdir, name)))
  }

  refresh(): Promise<void> {
    return this.#guard(async () => this.#load())
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.#guard(async () => (await this.#objects.read(oid)) ?? checkNotPartial(this.#location, oid))
  }

  has(oid: Oid): Promise<boolean> {
    return this.#guard(() => this.#objects.has(oid))
  }

  expand(prefix: string): Promise<Oid[]> {
    return this.#guard(async () => this.#objects.expand(prefix))
  }

  write(batch: WriteSet): Promise<void> {
    const write = async () => {
      try {
        if (await writeBatch(this.#location, this.#objects, batch, this.#takenIn)) this.#takenIn = new Map()
      } finally {
        this.#load()
      }
      if (!this.#loose.add(batch.objects ?? [])) return
      // A failure here costs only space, and the next round packs what this one left.
      const pack = () => packLoose(this.#location.common, this.#objects)
      this.#guard(() => this.#compactions.run(pack)).catch(() => {})
    }
    return this.#guard(() => this.#writes.run(write))
  }

  exclusive<T>(work: (turn: Turn) => Promise<T>): Promise<T> {
    return this.#turns.run(async () => {
      await this.refresh()
      return work({ extend() {} })
    })
  }

  onChange(listener: () => void): () => void {
    if (this.#closed) return () => {}
    let announced = this.refs
    const look = async () => {
      // Between this handle's writes, its own moves are all in `refs`. The next call reports a failure.
      const now = await this.#writes
        .run(async () => keepRefs(this.refs, readRefs(this.#location.common)))
        .catch(() => {})
      if (!now || now === this.refs || keepRefs(announced, now) === announced || !this.#watches.has(stop)) return
      announced = now
      listener()
    }
    const stop = watchRefs(this.#location.common, look)
    this.#watches.add(stop)
    return () => {
      this.#watches.delete(stop)
      stop()
    }
  }

  commitGraph(): Promise<Uint8Array | undefined> {
    return this.#guard(async () => readBytes(join(this.#objects.path, 'info', 'commit-graph')))
  }

  /** It leaves what no ref reaches to `git gc`, which also knows the reflogs. */
  compact(): Promise<void> {
    return this.#guard(() => this.#compactions.run(() => compact(this.#location.common, this.#objects)))
  }

  check(): Promise<string[]> {
    return this.#guard(() => this.#objects.check())
  }

  stats(): Promise<StorageStats> {
    return this.#guard(async () => {
      const imageBytes = imageFiles(this.#imageFolder).reduce((sum, { size }) => sum + size, 0)
      return { ...this.#objects.stats(), imageBytes }
    })
  }

  /** The uncommitted edits in the working tree, sorted by path. Ignored files and symbolic links are left out. */
  workingChanges(): Promise<WorkingChange[]> {
    const { workTree } = this
    const compare = async () => {
      if (workTree === undefined) return []
      const commit = this.detachedAt ?? readRefs(this.#location.common).get(readHead(this.#location.gitdir)) ?? null
      return workingChanges(this.#location, new WorkingFiles(workTree), this.#objects, commit)
    }
    return this.#guard(() => this.#writes.run(compare))
  }

  /**
   * Runs `commit`, whose first write to the checked-out branch must hold all that `edits` say. That write gives
   * these paths their committed form, whatever it is; so does the end of `commit`, if the edits came to no write.
   * A file that has been edited again is never replaced.
   */
  async takeIn<T>(edits: readonly WorkingChange[], commit: () => Promise<T>): Promise<T> {
    this.#takenIn = new Map(edits.map(({ path, bytes }) => [path, bytes ? hashObject('blob', bytes) : undefined]))
    try {
      const result = await commit()
      const name = readHead(this.#location.gitdir)
      const tip = this.refs.get(name)
      if (this.#takenIn.size > 0 && tip) await this.write({ refs: [{ name, from: tip, to: tip }] })
      return result
    } finally {
      this.#takenIn = new Map()
    }
  }

  async close(): Promise<void> {
    this.#closed = true
    for (const stop of this.#watches) stop()
    this.#watches.clear()
    await Promise.allSettled(this.#running)
  }

  get #imageFolder(): string {
    return join(this.#location.gitdir, 'offshoot', 'images')
  }

  #load(): void {
    this.refs = keepRefs(this.refs, readRefs(this.#location.common))
    this.shallow = keepShallow(this.shallow, readShallow(this.#location.common))
    this.#objects.rescan()
  }

  readonly #guard: Guard = async (work) => {
    if (this.#closed) throw closedError()
    const running = work()
    this.#running.add(running)
    try {
      return await running
    } catch (error) {
      throw toDiskError(error)
    } finally {
      this.#running.delete(running)
    }
  }
}
