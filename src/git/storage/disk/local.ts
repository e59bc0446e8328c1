import { randomUUID } from 'node:crypto'
import { rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { OffshootError } from '../../../api/error.ts'
import { Serial } from '../../../primitives/serial.ts'
import { addChecksum, tryVerified } from '../checksum.ts'
import { meetsExpectation } from '../expectation.ts'
import type { LocalChange, LocalStore } from '../storage.ts'
import { entriesOf, readBytes, readText, unlessMissing, writeDurably } from './disk.ts'
import { withLocks } from './lock-file.ts'

export type Guard = <T>(work: () => Promise<T>) => Promise<T>

const FORMAT = 1
const LIST = 'values.json'
/** A file that is not listed this long after it was written is one that a crash left. */
const ORPHAN_MS = 3_600_000

/** What stands in the list for a value. */
interface Keeping {
  /** Whether a damaged list counts as an empty one. */
  readonly disposable: boolean
  save(value: Uint8Array): Promise<string>
  load(entry: string): Uint8Array | undefined
  /** Frees those of `entries` that are not `listed`. */
  discard?(entries: readonly string[], listed: readonly string[]): void
}

/** Values listed in one file, which is replaced whole, so that a write is all or nothing for every process. */
class ListedStore implements LocalStore {
  readonly #path: string
  readonly #keeping: Keeping
  readonly #guard: Guard
  readonly #writes = new Serial()

  constructor(folder: string, keeping: Keeping, guard: Guard) {
    this.#path = join(folder, LIST)
    this.#keeping = keeping
    this.#guard = guard
  }

  get(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    return this.#guard(async () => {
      const list = this.#read()
      return keys.map((key) => this.#load(list, key))
    })
  }

  keys(prefix: string): Promise<string[]> {
    return this.#guard(async () => [...this.#read().keys()].filter((key) => key.startsWith(prefix)).sort())
  }

  write(changes: readonly LocalChange[]): Promise<boolean> {
    return this.#guard(() => this.#writes.run(() => this.#write(changes)))
  }

  async #write(changes: readonly LocalChange[]): Promise<boolean> {
    const saved: (string | null)[] = []
    let before: string[] = []
    try {
      for (const { value } of changes) saved.push(value && (await this.#keeping.save(value)))
      return await withLocks(async (acquire) => {
        const lock = await acquire(this.#path, { own: true })
        const list = this.#read()
        const holds = (change: LocalChange) =>
          change.expected === undefined || meetsExpectation(change, this.#load(list, change.key))
        if (!changes.every(holds)) return false
        before = [...list.values()]
        for (const [i, { key }] of changes.entries()) {
          const entry = saved[i]
          if (typeof entry === 'string') list.set(key, entry)
          else list.delete(key)
        }
        await lock.write(JSON.stringify({ format: FORMAT, values: [...list] }))
        lock.commit()
        await lock.sync()
        return true
      })
    } finally {
      this.#keeping.discard?.([...before, ...saved.flatMap((entry) => entry ?? [])], [...this.#read().values()])
    }
  }

  #load(list: ReadonlyMap<string, string>, key: string): Uint8Array | undefined {
    const entry = list.get(key)
    return entry === undefined ? undefined : this.#keeping.load(entry)
  }

  #read(): Map<string, string> {
    const text = readText(this.#path)
    if (text === undefined) return new Map()
    let format: unknown
    try {
      const list = JSON.parse(text)
      format = list.format
      if (format === FORMAT) return new Map(list.values)
    } catch {
      format = undefined
    }
    if (this.#keeping.disposable) return new Map()
    if (typeof format === 'number') throw new OffshootError('FORMAT', `${this.#path} needs a newer Offshoot.`)
    throw new OffshootError(
      'CORRUPT',
      `${this.#path} is damaged. Delete it to go on without this device's local values.`,
    )
  }
}

/** Small values, kept in the list itself. */
export function localStore(folder: string, guard: Guard): LocalStore {
  const keeping: Keeping = {
    disposable: false,
    save: async (value) => Buffer.from(value).toString('base64'),
    load: (entry) => new Uint8Array(Buffer.from(entry, 'base64')),
  }
  return new ListedStore(folder, keeping, guard)
}

/** Large values, each with a checksum in a file of its own. */
export function imageStore(folder: string, guard: Guard): LocalStore {
  const keeping: Keeping = {
    disposable: true,
    async save(value) {
      const name = randomUUID()
      await writeDurably(join(folder, name), addChecksum(value))
      return name
    },
    load: (name) => (/^[\w-]+$/.test(name) ? tryVerified(readBytes(join(folder, name))) : undefined),
    discard(names, listed) {
      for (const { name, mtimeMs } of imageFiles(folder)) {
        const unwanted = names.includes(name) || Date.now() - mtimeMs > ORPHAN_MS
        if (unwanted && !listed.includes(name)) rmSync(join(folder, name), { force: true })
      }
    },
  }
  return new ListedStore(folder, keeping, guard)
}

export function imageFiles(folder: string): { name: string; size: number; mtimeMs: number }[] {
  return entriesOf(folder).flatMap(({ name }) => {
    const stats = !name.startsWith(LIST) && unlessMissing(() => statSync(join(folder, name)))
    return stats ? { name, size: stats.size, mtimeMs: stats.mtimeMs } : []
  })
}
