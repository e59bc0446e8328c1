import fs, { existsSync } from 'node:fs'
import { join } from 'node:path'
import { byText } from '../../../primitives/collections.ts'
import { hashObject, type ObjectSource, type Oid } from '../../formats/object.ts'
import { SUBMODULE } from '../../formats/tree.ts'
import { loadGit } from '../load-git.ts'
import { entriesOf } from './disk.ts'
import { GitIndex } from './git-index.ts'
import { convertedFiles, type WorkingFile } from './line-endings.ts'
import type { Location } from './locate.ts'
import { changedFiles, foldersOf } from './tree-files.ts'
import type { WorkingFiles } from './working-files.ts'

export interface WorkingChange {
  readonly path: string
  /** Null for a file that was deleted. */
  readonly bytes: Uint8Array | null
}

/** How the files differ from `commit`, by path. Ignored files, symbolic links and nested repositories are left out. */
export async function workingChanges(
  { gitdir, common }: Location,
  files: WorkingFiles,
  source: ObjectSource,
  commit: Oid | null,
): Promise<WorkingChange[]> {
  const git = await loadGit()
  const index = await GitIndex.read(gitdir)
  const unseen = new Map((await changedFiles(source, null, commit)).map(({ path, after }) => [path, after]))
  const tracked = new Set([...unseen.keys(), ...index.entries.keys()].flatMap((path) => [path, ...foldersOf(path)]))
  const differing: WorkingFile[] = []

  async function visit(prefix: string): Promise<void> {
    for (const entry of entriesOf(join(files.root, prefix))) {
      const path = prefix + entry.name
      const filepath = entry.isDirectory() ? `${path}/` : path
      if (entry.name.toLowerCase() === '.git') continue
      if (!tracked.has(path) && (await git.isIgnored({ fs, dir: files.root, gitdir: common, filepath }))) continue
      if (entry.isDirectory()) {
        if (!existsSync(join(files.root, path, '.git'))) await visit(filepath)
        continue
      }
      const committed = unseen.get(path)?.oid
      unseen.delete(path)
      const stats = entry.isFile() && files.stats(path)
      if (!stats || (committed && index.knownOid(path, stats) === committed)) continue
      const { bytes } = files.read(path, stats)
      if (hashObject('blob', bytes) !== committed) differing.push({ path, bytes, committed })
    }
  }
  await visit('')
  const changes: WorkingChange[] = []
  const converted = await convertedFiles(files.root, differing, source)
  for (const { path, bytes: raw, committed } of differing) {
    const bytes = converted.get(path) ?? raw
    if (hashObject('blob', bytes) !== committed) changes.push({ path, bytes })
  }
  for (const [path, entry] of unseen) {
    const absentByDesign = entry?.mode === SUBMODULE || index.entries.get(path)?.flags.skipWorktree
    if (!absentByDesign && !files.stats(path)?.isFile()) changes.push({ path, bytes: null })
  }
  return changes.sort((a, b) => byText(a.path, b.path))
}
