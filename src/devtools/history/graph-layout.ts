import type { LogEntry } from 'offshoot'

export interface GraphRow {
  readonly commit: LogEntry
  readonly lane: number
  /** Lanes that pass this row by, that come down into its commit, and that leave it for its parents. */
  readonly passing: number[]
  readonly incoming: number[]
  readonly outgoing: number[]
}

/** Joins logs into one: newest first, but never a parent above its child, whatever the clocks said. */
export function joinLogs(logs: readonly (readonly LogEntry[])[]): LogEntry[] {
  const commits = new Map(logs.flat().map((commit) => [commit.id, commit]))
  const children = new Map<string, number>()
  for (const { parents } of commits.values()) for (const id of parents) children.set(id, (children.get(id) ?? 0) + 1)

  const ready = [...commits.values()].filter(({ id }) => !children.has(id))
  const takeNewest = () => ready.sort((a, b) => a.date.getTime() - b.date.getTime()).pop()
  const joined: LogEntry[] = []
  for (let commit = takeNewest(); commit; commit = takeNewest()) {
    joined.push(commit)
    for (const id of commit.parents) {
      const waiting = (children.get(id) ?? 0) - 1
      const parent = commits.get(id)
      children.set(id, waiting)
      if (parent && waiting === 0) ready.push(parent)
    }
  }
  return joined
}

/** Each lane holds the id of the commit that it leads down to. */
export function layOut(commits: readonly LogEntry[]): GraphRow[] {
  const lanes: (string | undefined)[] = []
  const where = (test: (id: string | undefined) => boolean) => lanes.flatMap((id, lane) => (test(id) ? [lane] : []))
  const freeLane = () => where((id) => id === undefined)[0] ?? lanes.length
  return commits.map((commit) => {
    const incoming = where((id) => id === commit.id)
    const lane = incoming[0] ?? freeLane()
    for (const ended of incoming) lanes[ended] = undefined
    const passing = where((id) => id !== undefined)
    const outgoing = commit.parents.map((parent, i) => {
      const target = i === 0 ? lane : (where((id) => id === parent)[0] ?? freeLane())
      lanes[target] = parent
      return target
    })
    return { commit, lane, passing, incoming, outgoing }
  })
}
