import type { Database, LogEntry } from 'offshoot'
import { joinLogs } from './graph-layout.ts'

export interface Graph {
  readonly commits: readonly LogEntry[]
  readonly labels: readonly { name: string; head: string | undefined }[]
}

/** The newest commits of all branches. */
export async function readGraph(db: Database, limit: number): Promise<Graph> {
  const labels = await db.branches.list()
  const logs = await Promise.all(labels.map(({ head }) => db.log({ from: head, limit })))
  return { commits: joinLogs(logs).slice(0, limit), labels }
}
