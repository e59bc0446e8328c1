import { type BigIntStats, mkdirSync, readFileSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { OffshootError } from '../../../api/error.ts'
import { FILE } from '../../formats/tree.ts'
import { entriesOf, plain, pruneFolders, removeEmptyFolders } from './disk.ts'
import { statsOf } from './git-index.ts'
import { foldersOf } from './tree-files.ts'

const SYMLINK = '120000'
export const EXECUTABLE = '100755'

/** A file as git sees it: a link's content is its target. */
export interface Content {
  readonly mode: string
  readonly bytes: Uint8Array
}

/** The files of a working tree by their paths in git. No symbolic link is ever followed. */
export class WorkingFiles {
  readonly root: string

  constructor(root: string) {
    this.root = root
  }

  /** The file or link that stands where one of the path's folders should be. */
  obstacle(path: string): string | undefined {
    return foldersOf(path).find((folder) => statsOf(join(this.root, folder))?.isDirectory() === false)
  }

  stats(path: string): BigIntStats | undefined {
    return this.obstacle(path) === undefined ? statsOf(join(this.root, path)) : undefined
  }

  read(path: string, stats: BigIntStats): Content {
    const file = join(this.root, path)
    if (stats.isSymbolicLink()) return { mode: SYMLINK, bytes: plain(readlinkSync(file, 'buffer')) }
    if (!stats.isFile()) throw new OffshootError('CONFLICT', `${file} is not an ordinary file. Move it away.`, { path })
    return { mode: stats.mode & 0o100n ? EXECUTABLE : FILE, bytes: plain(readFileSync(file)) }
  }

  /** All that lies in a folder and is not a folder. */
  *below(folder: string): Iterable<string> {
    for (const entry of entriesOf(join(this.root, folder))) {
      if (entry.isDirectory()) yield* this.below(`${folder}/${entry.name}`)
      else yield `${folder}/${entry.name}`
    }
  }

  remove(path: string): void {
    if (this.stats(path)?.isDirectory() !== false) return
    rmSync(join(this.root, path))
    pruneFolders(dirname(join(this.root, path)), this.root)
  }

  makeFolder(path: string): void {
    const obstacle = this.obstacle(`${path}/`)
    if (obstacle) throw new OffshootError('CONFLICT', `${obstacle} is not a folder. Move it away.`, { path: obstacle })
    mkdirSync(join(this.root, path), { recursive: true })
  }

  write(path: string, { mode, bytes }: Content): void {
    const file = join(this.root, path)
    if (path.includes('/')) this.makeFolder(path.slice(0, path.lastIndexOf('/')))
    if (statsOf(file)?.isDirectory()) removeEmptyFolders(file)
    else rmSync(file, { force: true })
    if (mode === SYMLINK && process.platform !== 'win32') symlinkSync(Buffer.from(bytes), file)
    else writeFileSync(file, bytes, { flag: 'wx', mode: mode === EXECUTABLE ? 0o777 : 0o666 })
  }
}
