import type { Database } from 'offshoot'
import { type MountedRepository, mount } from '../../mount/index.ts'

export interface Entry {
  readonly name: string
  readonly isFolder: boolean
}

/** What stands at a path in one commit. */
export type Place = { readonly commit: string; readonly path: readonly string[] } & (
  | { readonly entries: Entry[] }
  | { readonly bytes: Uint8Array }
)

type Git = typeof import('isomorphic-git')

async function withRepository<T>(db: Database, work: (git: Git, repo: MountedRepository) => Promise<T>): Promise<T> {
  const repo = await mount(db)
  try {
    return await work(await import('isomorphic-git'), repo)
  } finally {
    await repo.close()
  }
}

/** Goes as far along `wanted` as the latest commit has it. Undefined if there is no commit. */
export function readPlace(db: Database, wanted: readonly string[]): Promise<Place | undefined> {
  return withRepository(db, async (git, repo) => {
    const commit = await git.resolveRef({ ...repo, ref: 'HEAD' }).catch((error) => {
      if (error.code !== 'NotFoundError') throw error
    })
    if (!commit) return undefined
    const path: string[] = []
    for (let oid = commit; ; ) {
      const { tree } = await git.readTree({ ...repo, oid })
      const next = tree.find((entry) => entry.path === wanted[path.length] && entry.type !== 'commit')
      if (!next) {
        const entries = tree.map((entry) => ({ name: entry.path, isFolder: entry.type === 'tree' }))
        return { commit, path, entries: entries.sort((a, b) => Number(b.isFolder) - Number(a.isFolder)) }
      }
      path.push(next.path)
      if (next.type === 'blob') return { commit, path, bytes: (await git.readBlob({ ...repo, oid: next.oid })).blob }
      oid = next.oid
    }
  })
}

/** Commits a file's new text on top of the commit that it was read from, so that later writes are merged with it. */
export function commitFile(db: Database, { commit, path }: Place, text: string) {
  return withRepository(db, async (git, repo) => {
    async function replace(oid: string, [name, ...rest]: readonly string[]): Promise<string> {
      if (name === undefined) return git.writeBlob({ ...repo, blob: new TextEncoder().encode(text) })
      const { tree } = await git.readTree({ ...repo, oid })
      for (const entry of tree) if (entry.path === name) entry.oid = await replace(entry.oid, rest)
      return git.writeTree({ ...repo, tree })
    }
    const message = `Edit ${path.join('/')}`
    await git.commit({ ...repo, message, parent: [commit], tree: await replace(commit, path) })
    return repo.apply()
  })
}
