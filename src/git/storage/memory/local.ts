import { meetsExpectation } from '../expectation.ts'
import type { LocalChange, LocalStore } from '../storage.ts'

/** Values are copied on the way in and out, as they are by a store on disk. */
export class MemoryLocalStore implements LocalStore {
  readonly #values = new Map<string, Uint8Array>()
  readonly #checkOpen: () => void

  constructor(checkOpen: () => void) {
    this.#checkOpen = checkOpen
  }

  get bytes(): number {
    return [...this.#values.values()].reduce((sum, value) => sum + value.length, 0)
  }

  async get(keys: readonly string[]): Promise<(Uint8Array | undefined)[]> {
    this.#checkOpen()
    return keys.map((key) => this.#values.get(key)?.slice())
  }

  async keys(prefix: string): Promise<string[]> {
    this.#checkOpen()
    return [...this.#values.keys()].filter((key) => key.startsWith(prefix)).sort()
  }

  async write(changes: readonly LocalChange[]): Promise<boolean> {
    this.#checkOpen()
    if (!changes.every((change) => meetsExpectation(change, this.#values.get(change.key)))) return false
    for (const { key, value } of changes) {
      if (value) this.#values.set(key, new Uint8Array(value))
      else this.#values.delete(key)
    }
    return true
  }
}
