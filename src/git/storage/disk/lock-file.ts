import { closeSync, fstatSync, fsync, lstatSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { OffshootError } from '../../../api/error.ts'
import { failedWith, makeFolder, syncFolder, unlessMissing } from './disk.ts'
import { uninterrupted } from './signals.ts'

/** How long one and the same lock is waited for. */
const PATIENCE_MS = 2000
const ABANDONED_MS = 10_000

/** Git's way to change a file: create `<file>.lock`, write the new content there, and rename it over the file. */
export class LockFile {
  readonly path: string
  readonly #lock: string
  readonly #inode: number
  #fd: number | undefined

  /** A lock of git's is never broken. With `own`, one that a dead process left is, after a while. */
  static async acquire(path: string, { own = false } = {}): Promise<LockFile> {
    const lock = `${path}.lock`
    let holder = ''
    let since = 0
    let foldersMade = 0
    for (;;) {
      try {
        return new LockFile(path, openSync(lock, 'wx'))
      } catch (error) {
        if (failedWith(error, 'ENOENT') && ++foldersMade <= 10) await makeFolder(dirname(lock))
        else if (!failedWith(error, 'EEXIST')) throw error
      }
      const stats = unlessMissing(() => lstatSync(lock))
      if (!stats) continue
      if (holder !== `${stats.ino} ${stats.mtimeMs}`) {
        holder = `${stats.ino} ${stats.mtimeMs}`
        since = Date.now()
      }
      if (own && Date.now() - Math.min(since, stats.mtimeMs) > ABANDONED_MS) rmSync(lock, { force: true })
      else if (!own && Date.now() - since > PATIENCE_MS) throw locked(lock)
      else await sleep(2 + Math.random() * 10)
    }
  }

  private constructor(path: string, fd: number) {
    this.path = path
    this.#lock = `${path}.lock`
    this.#fd = fd
    this.#inode = fstatSync(fd).ino
  }

  /** Sets the new content, once. */
  async write(content: Uint8Array | string): Promise<void> {
    writeFileSync(this.#fd as number, content)
    await promisify(fsync)(this.#fd as number)
  }

  /** The new content takes the file's place. It outlasts a power cut once `sync` has resolved. */
  commit(): void {
    if (!this.#held) throw new OffshootError('STORAGE', `Another process removed ${this.#lock}. Try again.`)
    renameSync(this.#lock, this.path)
    this.#close()
  }

  sync(): Promise<void> {
    return syncFolder(dirname(this.path))
  }

  /** Does nothing after `commit`. */
  release(): void {
    if (this.#held) rmSync(this.#lock, { force: true })
    this.#close()
  }

  get #held(): boolean {
    return this.#fd !== undefined && unlessMissing(() => lstatSync(this.#lock))?.ino === this.#inode
  }

  #close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd)
    this.#fd = undefined
  }
}

/** Runs `work` with a way to take locks, and releases them all after it. */
export function withLocks<T>(work: (lock: typeof LockFile.acquire) => Promise<T>): Promise<T> {
  const locks: LockFile[] = []
  return uninterrupted(async () => {
    try {
      return await work(async (path, options) => {
        const lock = await LockFile.acquire(path, options)
        locks.push(lock)
        return lock
      })
    } finally {
      for (const lock of locks) lock.release()
    }
  })
}

const locked = (file: string) =>
  new OffshootError(
    'STORAGE',
    `Another process holds ${file}, so nothing was written. If no git or Offshoot is running there, delete that file.`,
    { file },
  )
