import type { BigIntStats } from 'node:fs'
import { OffshootError } from '../../../api/error.ts'
import { hashObject, type ObjectSource, type Oid } from '../../formats/object.ts'
import { readContent } from '../../formats/read-content.ts'
import { SUBMODULE } from '../../formats/tree.ts'
import type { GitIndex } from './git-index.ts'
import { convertedFiles } from './line-endings.ts'
import { checkPath, type FileChange } from './tree-files.ts'
import type { Content, WorkingFiles } from './working-files.ts'

/** Uncommitted edits that a commit has taken in: the id of each path's content, or undefined for a deletion. */
export type TakenIn = ReadonlyMap<string, Oid | undefined>

/** A changed path as the disk has it. `actual` is the id that git would give its content. */
interface OnDisk {
  readonly change: FileChange
  readonly stats: BigIntStats | undefined
  readonly found: Content | undefined
  readonly actual: Oid | undefined
}

interface Step extends FileChange {
  /** What is on the disk, to be put back if the write fails. */
  readonly found: Content | undefined
  readonly version: string | undefined
  /** False if only the index changes. */
  readonly touches: boolean
}

/** Brings the changed paths of a working tree and its index to a new commit. */
export class Checkout {
  readonly #files: WorkingFiles
  readonly #index: GitIndex
  readonly #steps: Step[] = []
  readonly #done: Step[] = []

  /** It changes nothing, and rejects if applying it would overwrite an edit. */
  static async plan(
    files: WorkingFiles,
    index: GitIndex,
    changes: readonly FileChange[],
    takenIn: TakenIn,
    source: ObjectSource,
  ): Promise<Checkout> {
    for (const { path } of changes) checkPath(path)
    const onDisk = changes.map((change): OnDisk => {
      const stats = files.stats(change.path)
      const found = stats && !stats.isDirectory() ? files.read(change.path, stats) : undefined
      return { change, stats, found, actual: found && hashObject('blob', found.bytes) }
    })
    const differing = onDisk.flatMap(({ change: { path, before }, found, actual }) =>
      found && actual !== before?.oid ? { path, bytes: found.bytes, committed: before?.oid } : [],
    )
    const converted = await convertedFiles(files.root, differing, source)
    const asGitSees = (file: OnDisk) => {
      const bytes = converted.get(file.change.path)
      return bytes && file.actual !== file.change.after?.oid ? { ...file, actual: hashObject('blob', bytes) } : file
    }
    return new Checkout(files, index, onDisk.map(asGitSees), takenIn)
  }

  private constructor(files: WorkingFiles, index: GitIndex, onDisk: readonly OnDisk[], takenIn: TakenIn) {
    this.#files = files
    this.#index = index
    const removed = new Set(onDisk.flatMap(({ change }) => (change.after ? [] : change.path)))
    for (const file of onDisk) this.#plan(file, takenIn)
    const leaving = new Set(this.#steps.flatMap(({ path, touches }) => (touches && removed.has(path) ? path : [])))
    for (const { path, after, touches } of this.#steps) {
      if (!after || !touches) continue
      const inside = after.mode !== SUBMODULE && files.stats(path)?.isDirectory() ? files.below(path) : []
      for (const other of [files.obstacle(path) ?? [], [...inside]].flat()) if (!leaving.has(other)) throw edited(other)
    }
  }

  /** Returns the new index. */
  async apply(source: ObjectSource): Promise<Uint8Array> {
    const files = this.#files
    this.#index.smudgeRacyEntries(files.root)
    const removalsFirst = this.#steps.toSorted((a, b) => Number(Boolean(a.after)) - Number(Boolean(b.after)))
    for (const step of removalsFirst) {
      const { path, after, touches } = step
      if (touches) {
        const content = after &&
          after.mode !== SUBMODULE && { mode: after.mode, bytes: await readContent(source, after.oid, 'blob') }
        if (versionOf(files.stats(path)) !== step.version) throw edited(path)
        this.#done.push(step)
        if (content) files.write(path, content)
        else files.remove(path)
        if (after?.mode === SUBMODULE) files.makeFolder(path)
      }
      const stats = files.stats(path)
      // The index must not vouch for a file that was edited after it was read.
      this.#index.set(path, after, touches || versionOf(stats) === step.version ? stats : undefined)
    }
    return this.#index.encode()
  }

  undo(): void {
    for (const { path, found } of this.#done.toReversed()) {
      if (found) this.#files.write(path, found)
      else this.#files.remove(path)
    }
  }

  #plan({ change, stats, found, actual }: OnDisk, takenIn: TakenIn): void {
    const { path, before, after } = change
    const staged = this.#index.entries.get(path)
    if (this.#index.unmerged.includes(path)) throw edited(path)
    if (staged?.flags.skipWorktree && !stats) {
      return void this.#steps.push({ ...change, found: undefined, version: undefined, touches: false })
    }

    // Git may have run a filter on the way out, so its word that a file is unchanged counts too.
    const known = stats && found && this.#index.knownOid(path, stats)
    const isBefore = before?.mode === SUBMODULE ? !found : actual === before?.oid || (known ?? null) === before?.oid
    const isAfter = actual === after?.oid
    if (!takenIn.has(path) || takenIn.get(path) !== actual) {
      // It is listed only because it was taken in, and has been edited again since.
      if (before?.oid === after?.oid && before?.mode === after?.mode) return
      if (!(isBefore || isAfter) || (staged && staged.oid !== before?.oid && staged.oid !== after?.oid)) {
        throw edited(path)
      }
    }
    this.#steps.push({ ...change, found, version: versionOf(stats), touches: !isAfter || found?.mode !== after?.mode })
  }
}

/** Tells whether a file is still the one that was read. */
const versionOf = (stats: BigIntStats | undefined) =>
  stats?.isDirectory() === false ? `${stats.ino} ${stats.size} ${stats.mtimeNs}` : undefined

const edited = (path: string) =>
  new OffshootError(
    'CONFLICT',
    `${path} has an uncommitted edit that this write would overwrite, so nothing was written. Commit the edit with \`offshoot commit\`, or undo it.`,
    { path },
  )
