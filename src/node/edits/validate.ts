import type { Rev } from '../../api/history.ts'
import { Draft } from '../../git/repo/draft.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import { resolve } from '../../worker/core/revisions.ts'
import { type Findings, inspect } from '../../worker/features/repository/inspect.ts'
import type { Directory } from '../directory.ts'
import { readWorkingTree } from './working-tree.ts'

export interface ValidateOptions {
  /** Only what differs from this commit is read. */
  readonly from?: Rev | undefined
  /** The default is the working tree, or in a bare repository its HEAD. */
  readonly to?: Rev | undefined
}

export function validate(directory: Directory, { from, to }: ValidateOptions): Promise<Findings> {
  const { store, storage } = directory
  const commitOf = (rev: Rev) =>
    resolve({ store, scope: { branch: storage.head, tenant: MAIN, at: storage.detachedAt } }, rev)
  return store.queue.read(async () => {
    const since = from === undefined ? undefined : await commitOf(from)
    if (to === undefined) {
      const { draft, tree, headTree } = await readWorkingTree(directory)
      return inspect(store, { draft, tree, since, editedFrom: headTree })
    }
    const { tree } = await store.objects.commit(await commitOf(to))
    return inspect(store, { draft: new Draft(store.objects), tree, since })
  })
}
