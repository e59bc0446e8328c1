import { realpathSync, statSync } from 'node:fs'
import { join, sep } from 'node:path'
import { invalid, OffshootError } from '../api/error.ts'
import { entriesOf, readBytes, unlessMissing } from '../git/storage/disk/disk.ts'
import type { Folder } from '../worker/exchange/ingitdb/index.ts'

/** A folder on disk, out of which no symbolic link leads: an import must not commit the machine's other files. */
export function folderAt(dir: string): Folder {
  if (!statSync(dir, { throwIfNoEntry: false })?.isDirectory()) {
    throw new OffshootError('NOT_FOUND', `There is no folder ${dir}.`)
  }
  const root = join(realpathSync(dir), sep)

  function locate(path: string): string {
    const given = join(root, path)
    const real = unlessMissing(() => realpathSync(given)) ?? given
    if (join(real, sep).startsWith(root)) return real
    throw invalid(`${path} is a link that leads out of ${dir}. Put a copy in its place.`)
  }

  return {
    list: async (path) => entriesOf(locate(path)).map(({ name }) => name),
    read: async (path) => readBytes(locate(path)),
  }
}
