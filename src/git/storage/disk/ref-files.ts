import { lstatSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { OffshootError } from '../../../api/error.ts'
import { byText } from '../../../primitives/collections.ts'
import { isOid, type Oid } from '../../formats/object.ts'
import { isRefName, parsePackedRefs, parseShallow } from '../refs.ts'
import type { RefUpdate } from '../storage.ts'
import { entriesOf, failedWith, pruneFolders, readText, removeEmptyFolders, unlessMissing } from './disk.ts'
import type { LockFile } from './lock-file.ts'

/** Loose refs are read first, for `git pack-refs` removes one only after it has packed it. Symbolic ones are left out. */
export function readRefs(common: string): Map<string, Oid> {
  const loose = new Map<string, Oid>()
  const visit = (folder: string) => {
    for (const entry of entriesOf(join(common, folder))) {
      const name = `${folder}/${entry.name}`
      if (entry.isDirectory()) visit(name)
      else if (isRefName(name)) {
        const oid = readText(join(common, name))?.trim() ?? ''
        if (isOid(oid)) loose.set(name, oid)
      }
    }
  }
  visit('refs')
  return new Map([...parsePackedRefs(readText(join(common, 'packed-refs')) ?? ''), ...loose])
}

export const readShallow = (common: string): Set<Oid> => parseShallow(readText(join(common, 'shallow')) ?? '')

/** Ref moves under git's own locks. Once they are prepared, only renames are left to do. */
export class RefTransaction {
  readonly #common: string
  readonly #moves: { readonly update: RefUpdate; readonly lock: LockFile }[] = []
  #packed: LockFile | undefined

  constructor(common: string) {
    this.#common = common
  }

  /** In the order of their names, so that two writers never wait for each other. */
  async lock(updates: readonly RefUpdate[], acquire: typeof LockFile.acquire): Promise<void> {
    for (const update of updates.toSorted((a, b) => byText(a.name, b.name))) {
      try {
        this.#moves.push({ update, lock: await acquire(join(this.#common, update.name)) })
      } catch (error) {
        throw failedWith(error, 'ENOTDIR', 'EEXIST') ? inTheWay(update.name) : error
      }
    }
    if (updates.some(({ to }) => to === null)) this.#packed = await acquire(join(this.#common, 'packed-refs'))
  }

  async prepare(): Promise<void> {
    const deleted = new Set<string>()
    for (const { update, lock } of this.#moves) {
      // It is symbolic or damaged, or the disk takes it for a ref in another case.
      if (update.from === null && unlessMissing(() => lstatSync(lock.path))?.isFile()) throw inTheWay(update.name)
      if (update.to === null) deleted.add(update.name)
      else await lock.write(`${update.to}\n`)
    }
    if (!this.#packed) return
    // A line that peels a tag goes with the line before it.
    const entries = (readText(this.#packed.path) ?? '').split(/(?<=\n)(?!\^)/)
    await this.#packed.write(entries.filter((entry) => !deleted.has(entry.slice(41).split('\n')[0] ?? '')).join(''))
  }

  commit(): void {
    const deletions = this.#moves.filter(({ update }) => update.to === null)
    const moves = this.#moves.filter(({ update }) => update.to !== null)
    const isFolder = ({ lock }: { lock: LockFile }) => unlessMissing(() => lstatSync(lock.path))?.isDirectory()
    const blocked = moves.filter(isFolder)
    // Deletions come as late as they can, so that a crash in a rename leaves both names rather than neither.
    for (const move of moves) if (!blocked.includes(move)) move.lock.commit()
    this.#packed?.commit()
    for (const deletion of deletions) {
      const { update, lock } = deletion
      if (!isFolder(deletion)) rmSync(lock.path, { force: true })
      rmSync(join(this.#common, 'logs', update.name), { force: true, recursive: true })
      lock.release()
      pruneFolders(dirname(lock.path), join(this.#common, ...update.name.split('/').slice(0, 2)))
    }
    for (const move of blocked) {
      if (isFolder(move)) removeEmptyFolders(move.lock.path)
      move.lock.commit()
    }
  }

  async sync(): Promise<void> {
    await Promise.all([this.#packed?.sync(), ...this.#moves.map(({ lock }) => lock.sync())])
  }
}

const inTheWay = (ref: string) =>
  new OffshootError('EXISTS', `Git cannot hold ${ref} beside a ref that is there. Choose another name.`, { ref })
