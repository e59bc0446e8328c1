import type { Conflict, Database } from 'offshoot'
import { reach } from '../../mount/store-calls.ts'
import { shortId } from '../ui/wording.ts'

export type Side = 'ours' | 'theirs'

/** The commit that each side of a merge was at, and its branch. */
export type Sides = Record<Side, { readonly commit: string; readonly branch: string }>

export interface Settled {
  readonly conflict: Conflict
  /** Undefined if its merge is too far back. */
  readonly sides?: Sides
}

const SEARCHED_COMMITS = 1000

export async function pendingSides(db: Database): Promise<Sides | undefined> {
  const { call, scope } = reach(db, 'The inspector')
  const { refs } = await call('state')
  const [ours, theirs] = [refs[`refs/heads/${scope.branch}`], refs[`refs/offshoot/merging/${scope.branch}`]]
  if (!ours || !theirs) return undefined
  const name = Object.keys(refs).find((ref) => refs[ref] === theirs && /^refs\/(heads|remotes|tags)\//.test(ref))
  return {
    ours: { commit: ours, branch: scope.branch },
    theirs: { commit: theirs, branch: name?.replace(/^refs\/\w+\//, '') ?? shortId(theirs) },
  }
}

/** The newest conflicts. They come in the order of their merges, so each merge takes as many as it settled. */
export async function settledConflicts(db: Database, limit: number): Promise<Settled[]> {
  const conflicts = await db.conflicts({ limit })
  const found: Sides[] = []
  for (const { id, parents, message } of conflicts.length > 0 ? await db.log({ limit: SEARCHED_COMMITS }) : []) {
    const [ours, theirs] = parents
    if (found.length >= conflicts.length) break
    if (!ours || !theirs) continue
    const upTo = async (commit: string) => (await db.at(commit).conflicts({ since: ours })).length
    const [, from = shortId(theirs), into = shortId(ours)] = /^Merge (.+) into (\S+)$/m.exec(message) ?? []
    const sides = { ours: { commit: ours, branch: into }, theirs: { commit: theirs, branch: from } }
    for (let own = (await upTo(id)) - (await upTo(theirs)); own > 0; own--) found.push(sides)
  }
  return conflicts.map((conflict, index) => ({ conflict, sides: found[index] }))
}

/** Who last wrote the row on one side. Undefined where the conflict is not about a row that this handle can trace. */
export async function lastWriter(db: Database, from: string, { table, key }: Conflict): Promise<string | undefined> {
  return (await db.log({ from, table, key, limit: 1 }).catch(() => []))[0]?.author.name
}
