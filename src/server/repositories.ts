import { node } from './builtins.ts'
import { runGit } from './native-git.ts'

/** The name by which access is decided: `ada/notes` for both `/ada/notes` and `/ada/notes.git`. */
export const repositoryName = (folders: readonly string[]): string => folders.join('/').replace(/\.git$/, '')

/**
 * Where the repository named by `folders` is, or would be made; `notes` and `notes.git` are the same one. There is no
 * answer for a path that a symbolic link leads out of `dir`, or that lies inside another repository.
 * With `oneName`, there is none for a second name of any folder: a link, or another case on a disk that ignores case.
 */
export async function locateRepository(
  dir: string,
  folders: readonly string[],
  oneName: boolean,
): Promise<{ path: string; exists: boolean } | undefined> {
  const { fs, path } = node
  const name = folders.at(-1)
  if (name === undefined) return undefined
  // Windows reads a colon as a drive or a stream, and drops a last dot or space.
  if (process.platform === 'win32' && folders.some((folder) => /:|[. ]$/.test(folder))) return undefined
  const root = await fs.realpath(dir).catch(() => fs.mkdir(dir, { recursive: true }).then(() => fs.realpath(dir)))

  async function enter(parent: string, folder: string): Promise<string | undefined> {
    const entry = path.join(parent, folder)
    if (!(await exists(entry))) return entry
    const real = await fs.realpath(entry).catch(() => undefined)
    if (oneName) return real === entry ? real : undefined
    return real?.startsWith(path.join(root, path.sep)) ? real : undefined
  }

  let parent = root
  for (const folder of folders.slice(0, -1)) {
    const next = await enter(parent, folder)
    if (!next || /\.git$/i.test(folder) || (await isRepository(next))) return undefined
    parent = next
  }
  const exact = await enter(parent, name)
  if (exact && (await isRepository(exact))) return { path: exact, exists: true }
  const suffixed = name.endsWith('.git') ? exact : await enter(parent, `${name}.git`)
  if (!suffixed) return undefined
  if (!(await exists(suffixed))) return { path: suffixed, exists: false }
  return (await isRepository(suffixed)) ? { path: suffixed, exists: true } : undefined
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
    if (!(await isRepository(target))) throw error
  }
}

const exists = (path: string) => node.fs.lstat(path).then(Boolean, () => false)

/** Clients can make folders of any name, but no file. */
async function isRepository(path: string): Promise<boolean> {
  const head = await node.fs.lstat(node.path.join(path, 'HEAD')).catch(() => undefined)
  return head?.isDirectory() === false && exists(node.path.join(path, 'objects'))
}
