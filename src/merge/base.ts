import type { Oid } from '../git/formats/object.ts'
import { ShallowError } from '../git/repo/shallow-error.ts'
import type { State } from '../tables/state/state.ts'
import { ConflictLog } from './conflict-log.ts'
import type { Graph } from './graph.ts'
import type { MergeHost } from './host.ts'
import type { MergeInput } from './merge.ts'
import { WHOLE_TENANT } from './tenant-merge.ts'
import { mergeThreeWay } from './three-way.ts'

type Base = Pick<MergeInput, 'base' | 'bases' | 'disputed'>

const NOBODY = { name: 'Offshoot', email: 'base@offshoot.invalid' }

/** The base for merging two commits. Several are merged first, and unrelated histories have an empty one. */
export async function findBase(host: MergeHost, graph: Graph, a: Oid | undefined, b: Oid): Promise<Base> {
  if (!a) return { base: host.states.empty, bases: [] }
  const bases = await graph.history.mergeBases([a], [b])
  const { shallow } = host.storage
  if (shallow.size > 0) {
    const apart = await graph.history.range([a, b], bases)
    if (apart.some((commit) => shallow.has(commit))) throw new ShallowError()
  }
  const [oldest, ...others] = bases.toReversed()
  let base = oldest ? await graph.stateAt(oldest) : host.states.empty
  let disputed: NonNullable<Base['disputed']> = []
  for (const other of others) {
    const theirs = await graph.stateAt(other)
    const inner = await findBase(host, graph, base.commit, other)
    const log = new ConflictLog(false)
    const { edit } = await mergeThreeWay({ host, graph, ours: base, theirs, ...inner, established: 'ours', log })
    base = (await edit.commit({ message: 'Merge the merge bases', author: NOBODY, now: 0, merged: theirs })) as State
    graph.add(base)
    // A tenant that only one of them has was taken unopened, and its key may not be at hand.
    disputed = [...disputed, ...(inner.disputed ?? []), ...log.all.filter(({ table }) => table !== WHOLE_TENANT)]
  }
  return { base, bases, disputed }
}
