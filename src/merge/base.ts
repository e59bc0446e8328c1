import type { Oid } from '../git/formats/object.ts'
import { ShallowError } from '../git/repo/shallow-error.ts'
import { ConflictLog } from './conflict-log.ts'
import type { MergeInput } from './context.ts'
import type { Graph } from './graph.ts'
import type { MergeHost } from './host.ts'
import { WHOLE_TENANT } from './tenants/tenant-merge.ts'
import { mergeThreeWay } from './three-way.ts'

type Base = Pick<MergeInput, 'base' | 'bases' | 'disputed'>

const NOBODY = { name: 'Offshoot', email: 'base@offshoot.invalid' }

/** The last common commits of two, newest first. */
export async function mergeBases(host: MergeHost, graph: Graph, a: Oid | undefined, b: Oid): Promise<Oid[]> {
  if (!a) return []
  const bases = await graph.history.mergeBases([a], [b])
  await checkDeepEnough(host, graph, [a, b], bases)
  return bases
}

/** A history that was cut short may only seem to have these merge bases. */
export async function checkDeepEnough(
  { storage: { shallow } }: MergeHost,
  graph: Graph,
  tips: readonly (Oid | undefined)[],
  bases: readonly Oid[],
): Promise<void> {
  const apart =
    shallow.size > 0
      ? await graph.history.range(
          tips.filter((tip) => tip !== undefined),
          bases,
        )
      : []
  if (apart.some((commit) => shallow.has(commit))) throw new ShallowError()
}

/** One state that stands for the merge bases. Several are merged, the last first, and unrelated histories get an empty one. */
export async function baseOf(host: MergeHost, graph: Graph, bases: readonly Oid[]): Promise<Base> {
  const [oldest, ...others] = bases.toReversed()
  let base = await graph.stateAt(oldest)
  let disputed: NonNullable<Base['disputed']> = []
  for (const other of others) {
    const theirs = await graph.stateAt(other)
    const inner = await baseOf(host, graph, await mergeBases(host, graph, base.commit, other))
    const log = new ConflictLog(false)
    const settings = { established: 'ours', unattended: true, log } as const
    const { edit } = await mergeThreeWay({ host, graph, ours: base, theirs, ...inner, ...settings })
    base = await graph.commit(edit, { message: 'Merge the merge bases', author: NOBODY, now: 0, merged: [theirs] })
    // A tenant that only one of them has was taken unopened, and its key may not be at hand.
    disputed = [...disputed, ...(inner.disputed ?? []), ...log.all.filter(({ table }) => table !== WHOLE_TENANT)]
  }
  return { base, bases, disputed }
}
