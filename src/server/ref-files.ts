import { parsePackedRefs } from '../git/storage/refs.ts'
import { node } from './builtins.ts'

/** A file's text, or nothing if git has just removed it. */
export function readIfThere(file: string): string {
  try {
    return node.fsSync.readFileSync(file, 'utf8')
  } catch (error) {
    return ignoreMissing(error) ?? ''
  }
}

/** The files under `refs`, by their paths in the repository. Locks are among them. */
export function refFiles(repository: string, folder = 'refs'): string[] {
  try {
    return node.fsSync
      .readdirSync(node.path.join(repository, folder), { withFileTypes: true })
      .flatMap((entry) =>
        entry.isDirectory() ? refFiles(repository, `${folder}/${entry.name}`) : `${folder}/${entry.name}`,
      )
  } catch (error) {
    return ignoreMissing(error) ?? []
  }
}

/** Whether `currentRefs` can read this repository. Git also has a binary format for refs. */
export const hasRefFiles = (repository: string): boolean =>
  !node.fsSync.existsSync(node.path.join(repository, 'reftable'))

/** A repository's refs, at far less than the cost of starting git. Loose ones are read before git can pack them away. */
export function currentRefs(repository: string): Map<string, string> {
  const read = (name: string) => readIfThere(node.path.join(repository, name))
  const loose = refFiles(repository)
    .filter((name) => !name.endsWith('.lock'))
    .map((name): [string, string] => [name, read(name).trim()])
  return new Map([...parsePackedRefs(read('packed-refs')), ...loose.filter(([, target]) => target)])
}

function ignoreMissing(error: unknown): undefined {
  if (!/^(ENOENT|ENOTDIR|EISDIR)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error
}
