import { OffshootError } from '../../../api/error.ts'
import { checkLimit } from '../../../primitives/limits.ts'
import { parseCommit } from '../../formats/commit.ts'
import { EMPTY_TREE, type ObjectSource, type Oid } from '../../formats/object.ts'
import { readContent } from '../../formats/read-content.ts'
import { FOLDER, Tree, type TreeEntry } from '../../formats/tree.ts'
import { asMacReadsIt } from '../../repo/names.ts'
import { folderOid } from '../../repo/paths.ts'

export interface FileChange {
  readonly path: string
  readonly before: TreeEntry | undefined
  readonly after: TreeEntry | undefined
}

/** The files that differ between two commits, and those at the paths in `also` whether they differ or not. */
export async function changedFiles(
  source: ObjectSource,
  from: Oid | null,
  to: Oid | null,
  also: readonly string[] = [],
): Promise<FileChange[]> {
  const wanted = new Set(also.flatMap((path) => [path, ...foldersOf(path)]))
  const changes = new Map<string, FileChange>(also.map((path) => [path, { path, before: undefined, after: undefined }]))
  const load = async (oid = EMPTY_TREE) => Tree.parse(await readContent(source, oid, 'tree'))
  const rootOf = async (commit: Oid | null) =>
    commit ? parseCommit(await readContent(source, commit, 'commit')).tree : undefined
  const fileOf = (entry?: TreeEntry) => (entry?.mode === FOLDER ? undefined : entry)

  async function compare(prefix: string, depth: number, a: Oid | undefined, b: Oid | undefined): Promise<void> {
    checkLimit('treeDepth', depth, 'The depth of a git tree')
    const [old, now] = [await load(a), await load(b)]
    for (const name of new Set([...old.entries, ...now.entries].map((entry) => entry.name))) {
      const [x, y, path] = [old.get(name), now.get(name), prefix + name]
      if (x?.oid === y?.oid && x?.mode === y?.mode && !wanted.has(path)) continue
      if (fileOf(x) || fileOf(y)) changes.set(path, { path, before: fileOf(x), after: fileOf(y) })
      if (folderOid(x) || folderOid(y)) await compare(`${path}/`, depth + 1, folderOid(x), folderOid(y))
    }
  }
  await compare('', 1, await rootOf(from), await rootOf(to))
  return [...changes.values()]
}

/** The folders above a path, outermost first. */
export function foldersOf(path: string): string[] {
  const names = path.split('/')
  return names.slice(1).map((_, i) => names.slice(0, i + 1).join('/'))
}

/** Refuses a path that some disk would take to lead out of the working tree or into `.git`. */
export function checkPath(path: string): void {
  // NTFS ignores dots and spaces at the end and a stream's name, and has short names.
  const names = asMacReadsIt(path).split(/[/\\]/)
  if (names.some((name) => /^(\.{0,2} *|(\.git|git~1)[. ]*(:.*)?)$/is.test(name))) {
    throw new OffshootError('INVALID', `The path "${path}" is not safe to check out, so nothing was written.`, { path })
  }
}
