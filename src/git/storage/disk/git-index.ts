import { type BigIntStats, lstatSync } from 'node:fs'
import { join } from 'node:path'
import { messageOf, OffshootError } from '../../../api/error.ts'
import type { Oid } from '../../formats/object.ts'
import type { TreeEntry } from '../../formats/tree.ts'
import { entriesOf, readBytes, unlessMissing } from './disk.ts'

export interface IndexEntry {
  readonly path: string
  readonly oid: Oid
  readonly mtimeSeconds: number
  readonly mtimeNanoseconds: number
  readonly ctimeSeconds: number
  readonly flags: { readonly skipWorktree?: boolean }
  size: number
}

/** isomorphic-git's `GitIndex`, which it does not export a type for. */
interface Parsed {
  readonly entriesMap: Map<string, IndexEntry>
  readonly unmergedPaths: string[]
  insert(entry: { filepath: string; oid: Oid; stats: object }): void
  toObject(): Promise<Uint8Array>
}

const SECOND = 1_000_000_000n

export const statsOf = (path: string): BigIntStats | undefined => unlessMissing(() => lstatSync(path, { bigint: true }))

/** Git's index, parsed and encoded by isomorphic-git, whose own writing takes no lock. */
export class GitIndex {
  readonly #parsed: Parsed
  readonly #writtenAt: bigint

  static async read(gitdir: string): Promise<GitIndex> {
    const path = join(gitdir, 'index')
    const writtenAt = statsOf(path)?.mtimeNs ?? 0n
    const stored = readBytes(path)
    const bytes = stored ? Buffer.from(stored) : null
    const split = bytes?.includes('link') && entriesOf(gitdir).some(({ name }) => name.startsWith('sharedindex.'))
    if (bytes?.[7] === 4 || split) {
      const advice = 'Run `git update-index --index-version 2 --no-split-index`.'
      throw new OffshootError('UNSUPPORTED', `${path} is split or of version 4. ${advice}`)
    }
    // A sparse index has entries for whole folders, and ends with an empty extension that says so.
    if (bytes?.includes('/\0') && bytes.includes('sdir\0\0\0\0')) {
      const advice = 'Run `git sparse-checkout reapply --no-sparse-index`, which keeps the sparse checkout.'
      throw new OffshootError('UNSUPPORTED', `${path} is a sparse index. ${advice}`)
    }
    const { GitIndexManager } = await import('isomorphic-git/managers')
    const fs = { read: async () => bytes, lstat: async () => null }
    try {
      const options = { fs: fs as never, gitdir, cache: {} }
      return new GitIndex(await GitIndexManager.acquire(options, (parsed: Parsed) => parsed), writtenAt)
    } catch (error) {
      const message = `${path} cannot be read: ${messageOf(error)}. Delete it and run \`git reset\`.`
      throw new OffshootError('CORRUPT', message, {}, { cause: error })
    }
  }

  private constructor(parsed: Parsed, writtenAt: bigint) {
    this.#parsed = parsed
    this.#writtenAt = writtenAt
  }

  get entries(): ReadonlyMap<string, IndexEntry> {
    return this.#parsed.entriesMap
  }

  get unmerged(): readonly string[] {
    return this.#parsed.unmergedPaths
  }

  /** The id of the file's content, if it is certain that the file has not changed since it was indexed. */
  knownOid(path: string, stats: BigIntStats): Oid | undefined {
    const entry = this.entries.get(path)
    if (!entry || stats.mtimeNs >= this.#writtenAt || BigInt(entry.size) !== stats.size) return undefined
    const modified = BigInt(entry.mtimeSeconds) * SECOND + BigInt(entry.mtimeNanoseconds)
    return modified === stats.mtimeNs && BigInt(entry.ctimeSeconds) === stats.ctimeNs / SECOND ? entry.oid : undefined
  }

  /**
   * Git looks inside a file that is as new as the index, for its times prove nothing. A newer index would end that,
   * so the entry of such a file that may have changed gets a size of 0, as git gives it.
   */
  smudgeRacyEntries(root: string): void {
    for (const entry of this.entries.values()) {
      if (BigInt(entry.mtimeSeconds) < this.#writtenAt / SECOND) continue
      const stats = statsOf(join(root, entry.path))
      if (!stats || !this.knownOid(entry.path, stats)) entry.size = 0
    }
  }

  set(path: string, entry: TreeEntry | undefined, file: BigIntStats | undefined): void {
    if (!entry) return void this.#parsed.entriesMap.delete(path)
    const word = (value = 0n) => Number(BigInt.asUintN(32, value))
    const { mtimeNs = 0n, ctimeNs = 0n } = file ?? {}
    const stats = {
      mtimeSeconds: word(mtimeNs / SECOND),
      mtimeNanoseconds: word(mtimeNs % SECOND),
      ctimeSeconds: word(ctimeNs / SECOND),
      ctimeNanoseconds: word(ctimeNs % SECOND),
      dev: word(file?.dev),
      ino: word(file?.ino),
      uid: word(file?.uid),
      gid: word(file?.gid),
      size: word(file?.size),
      mode: Number.parseInt(entry.mode, 8),
    }
    this.#parsed.insert({ filepath: path, oid: entry.oid, stats })
  }

  encode(): Promise<Uint8Array> {
    // isomorphic-git sorts paths as UTF-16, and git as UTF-8. The two differ beyond U+FFFF.
    const keyed = [...this.entries.values()].map((entry) => ({ entry, key: Buffer.from(entry.path) }))
    const value = keyed.sort((a, b) => Buffer.compare(a.key, b.key)).map(({ entry }) => entry)
    return Object.defineProperty(this.#parsed, 'entries', { value }).toObject()
  }
}
