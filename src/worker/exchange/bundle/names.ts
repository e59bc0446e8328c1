import { hasCode } from '../../../api/error.ts'
import type { Oid } from '../../../git/formats/object.ts'
import type { Batch } from '../../core/batch.ts'
import { checkRefIsFree, checkRefName } from '../../core/refs.ts'

/** Makes refs under names that are free and valid everywhere, so that no name keeps a backup from being restored. */
export class Names {
  readonly #refs: Map<string, Oid>
  readonly #batch: Batch

  constructor(refs: ReadonlyMap<string, Oid>, batch: Batch) {
    this.#refs = new Map(refs)
    this.#batch = batch
  }

  add(prefix: string, name: string, oid: Oid): string {
    return this.#take(prefix, name, oid) ? name : this.addBeside(prefix, name, oid)
  }

  addBeside(prefix: string, name: string, oid: Oid): string {
    const stem = `${
      name
        .replace(/[^\p{L}\p{N}_]+/gu, '-')
        .replace(/^-/, '')
        .slice(0, 60) || 'ref'
    }-${oid.slice(0, 7)}`
    for (let n = 1; ; n++) {
      const candidate = n === 1 ? stem : `${stem}-${n}`
      if (this.#take(prefix, candidate, oid)) return candidate
    }
  }

  #take(prefix: string, name: string, oid: Oid): boolean {
    if (this.#refs.get(prefix + name) === oid) return true
    try {
      checkRefName(name, 'ref')
      checkRefIsFree(this.#refs, prefix, name, 'ref')
    } catch (error) {
      if (hasCode(error, 'EXISTS', 'INVALID')) return false
      throw error
    }
    this.#refs.set(prefix + name, oid)
    this.#batch.move(prefix + name, oid, 'remote')
    return true
  }
}
