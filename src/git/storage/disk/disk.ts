import { randomUUID } from 'node:crypto'
import { type Dirent, readdirSync, readFileSync, renameSync, rmdirSync, rmSync } from 'node:fs'
import { type FileHandle, mkdir, open } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { messageOf, OffshootError } from '../../../api/error.ts'

export const failedWith = (error: unknown, ...codes: string[]): boolean =>
  codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '')

export function toDiskError(error: unknown): OffshootError {
  if (error instanceof OffshootError) return error
  const full = failedWith(error, 'ENOSPC', 'EDQUOT')
  const message = full ? 'The disk is full. Free some space and try again.' : `The disk failed: ${messageOf(error)}`
  return new OffshootError(full ? 'QUOTA' : 'STORAGE', message, {}, { cause: error })
}

/** Undefined if there is nothing of the expected kind at the path, which git may have removed a moment ago. */
export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (failedWith(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) return undefined
    throw error
  }
}

/** Not a `Buffer`, whose `slice` does not copy. */
export const plain = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)

export const readBytes = (path: string): Uint8Array | undefined => unlessMissing(() => plain(readFileSync(path)))

export const readText = (path: string): string | undefined => unlessMissing(() => readFileSync(path, 'utf8'))

export const entriesOf = (folder: string): Dirent[] =>
  unlessMissing(() => readdirSync(folder, { withFileTypes: true })) ?? []

/** Makes the folder's list of names outlast a power cut. Windows cannot, and need not. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return
  try {
    const handle = await open(folder, 'r')
    await handle.sync().finally(() => handle.close())
  } catch (error) {
    if (!failedWith(error, 'ENOENT', 'EINVAL', 'ENOTSUP')) throw error
  }
}

export async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true })
  if (first === undefined) return
  for (let made = folder; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made))
}

// `git gc` removes empty folders, also one that was made a moment ago.
async function create(path: string, mode: number): Promise<FileHandle> {
  for (let attempt = 1; ; attempt++) {
    try {
      await makeFolder(dirname(path))
      return await open(path, 'wx', mode)
    } catch (error) {
      if (attempt === 10 || !failedWith(error, 'ENOENT')) throw error
    }
  }
}

/** The file appears whole or not at all, and is on the disk when this resolves. */
export async function writeDurably(path: string, bytes: Uint8Array, mode = 0o666): Promise<void> {
  const folder = dirname(path)
  // `git gc` clears away files of this name that a crash left.
  const temporary = join(folder, `tmp_obj_${randomUUID()}`)
  try {
    const handle = await create(temporary, mode)
    try {
      await handle.writeFile(bytes)
      await handle.sync()
    } finally {
      await handle.close()
    }
    renameSync(temporary, path)
  } catch (error) {
    rmSync(temporary, { force: true })
    throw error
  }
  await syncFolder(folder)
}

/** Removes `folder` and those above it for as long as they are empty, up to but not `root`. */
export function pruneFolders(folder: string, root: string): void {
  try {
    for (let at = folder; at.length > root.length; at = dirname(at)) rmdirSync(at)
  } catch {
    // It holds something, or is gone.
  }
}

/** Removes a folder that holds nothing but folders. It throws if there is a file in it. */
export function removeEmptyFolders(folder: string): void {
  for (const entry of entriesOf(folder)) if (entry.isDirectory()) removeEmptyFolders(join(folder, entry.name))
  rmdirSync(folder)
}
