import { node } from './builtins.ts'
import { runGit } from './native-git.ts'

/** The name by which access is decided: `ada/notes` for both `/ada/notes` and `/ada/notes.git`. */
export const repositoryName = (folders: readonly string[]): string => folders.join('/').replace(/\.git$/, '')

/**
 * Where the repository named by `folders` is, or would be made; `notes` and `notes.git` are the same one. There is no
 * answer for a path that a symbolic link leads out of `dir`, or that lies inside another repository.
 * With `oneName`, there is none for a second name of any folder: a link, or another case on a disk that ignores case.
 */
export function locateRepository(
  dir: string,
  folders: readonly string[],
  oneName: boolean,
): { path: string; exists: boolean } | undefined {
  const { fsSync, path } = node
  const name = folders.at(-1)
  if (name === undefined) return undefined
  // Windows reads a colon as a drive or a stream, and drops a last dot or space.
  if (process.platform === 'win32' && folders.some((folder) => /:|[. ]$/.test(folder))) return undefined
  if (!exists(dir)) fsSync.mkdirSync(dir, { recursive: true })
  const root = fsSync.realpathSync.native(dir)
  if (!fsSync.statSync(root).isDirectory()) throw new Error('ENOTDIR')

  function enter(parent: string, folder: string): string | undefined {
    const entry = path.join(parent, folder)
    if (!exists(entry)) return entry
    const real = unlessBroken(() => fsSync.realpathSync.native(entry))
    if (oneName) return real === entry ? real : undefined
    return real?.startsWith(path.join(root, path.sep)) ? real : undefined
  }

  let parent = root
  for (const folder of folders.slice(0, -1)) {
    const next = enter(parent, folder)
    if (!next || /\.git$/i.test(folder) || isRepository(next)) return undefined
    parent = next
  }
  const exact = enter(parent, name)
  if (exact && isRepository(exact)) return { path: exact, exists: true }
  const suffixed = name.endsWith('.git') ? exact : enter(parent, `${name}.git`)
  if (!suffixed) return undefined
  if (!exists(suffixed)) return { path: suffixed, exists: false }
  return isRepository(suffixed) ? { path: suffixed, exists: true } : undefined
}

/** The repository appears whole or not at all, so several first pushes may race. */
export async function createRepository(target: string): Promise<void> {
  const { fs, path } = node
  await fs.mkdir(path.dirname(target), { recursive: true })
  const draft = await fs.mkdtemp(path.join(path.dirname(target), '.new-'))
  try {
    await runGit(draft, 'init', '--quiet', '--bare', '--initial-branch=main')
    await fs.rename(draft, target)
  } catch (error) {
    await fs.rm(draft, { recursive: true, force: true })
    if (!isRepository(target)) throw error
  }
}

/** These run for every request, where a trip to the thread pool would cost several times the call. */
function unlessBroken<T>(look: () => T): T | undefined {
  try {
    return look()
  } catch {
    return undefined
  }
}

const entryAt = (path: string) => unlessBroken(() => node.fsSync.lstatSync(path, { throwIfNoEntry: false }))

const exists = (path: string) => entryAt(path) !== undefined

/** Clients can make folders of any name, but no file. */
const isRepository = (path: string) =>
  entryAt(node.path.join(path, 'HEAD'))?.isDirectory() === false && exists(node.path.join(path, 'objects'))
