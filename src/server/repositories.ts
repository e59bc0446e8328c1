import { node } from './builtins.ts'
import { gitEnvironment } from './http-backend.ts'

/**
 * Where the repository named by `folders` is, or would be made; `notes` and `notes.git` are the same one. There is no
 * answer for a path that a symbolic link leads out of `dir`, or that lies inside another repository.
 */
export async function locateRepository(
  dir: string,
  folders: readonly string[],
): Promise<{ path: string; exists: boolean } | undefined> {
  const { fs, path } = node
  const name = folders.at(-1)
  if (name === undefined) return undefined
  await fs.mkdir(dir, { recursive: true })
  const root = await fs.realpath(dir)

  async function enter(parent: string, folder: string): Promise<string | undefined> {
    const entry = path.join(parent, folder)
    if (!(await exists(entry))) return entry
    const real = await fs.realpath(entry).catch(() => undefined)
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
  const { childProcess, fs, path } = node
  await fs.mkdir(path.dirname(target), { recursive: true })
  const draft = await fs.mkdtemp(path.join(path.dirname(target), '.new-'))
  try {
    await new Promise((resolve, reject) => {
      const args = ['init', '--quiet', '--bare', '--initial-branch=main', draft]
      childProcess.execFile('git', args, { env: gitEnvironment() }, (error) => (error ? reject(error) : resolve(null)))
    })
    await fs.rename(draft, target)
  } catch (error) {
    await fs.rm(draft, { recursive: true, force: true })
    if (!(await isRepository(target))) throw error
  }
}

const exists = (path: string) => node.fs.lstat(path).then(Boolean, () => false)

const isRepository = async (path: string) =>
  (await exists(node.path.join(path, 'HEAD'))) && exists(node.path.join(path, 'objects'))
