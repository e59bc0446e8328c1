import type { Database } from 'offshoot'
import { useCallback } from 'react'
import { textOf } from '../../../src/devtools/data/values.ts'
import { CommitGraph } from '../../../src/devtools/history/commit-graph.tsx'
import { joinLogs } from '../../../src/devtools/history/graph-layout.ts'
import { ifMissing } from '../../../src/devtools/state/errors.ts'
import { useSignal } from '../../../src/devtools/state/signal.ts'
import { useRead } from '../../../src/devtools/state/use-read.ts'
import { ErrorNotice, Notice } from '../../../src/devtools/ui/notice.tsx'
import { Scroller } from '../../../src/devtools/ui/scroller.tsx'
import { ServerButton } from '../shell/server-button.tsx'
import { gitServer, remoteOn } from '../state/git-server.ts'
import type { Device } from './list-store.ts'

const LIMIT = 40

async function remoteHead(db: Database): Promise<string | undefined> {
  return (await db.log({ from: 'origin/main', limit: 1 }).catch(ifMissing))?.[0]?.id
}

/** What the newest commit settled, if it is a merge in which two names met. */
async function lostName(db: Database, since: string | undefined) {
  const conflicts = since ? await db.conflicts({ since }) : []
  const { ours, theirs, resolved } =
    conflicts.find(({ kind, columns }) => kind === 'cell' && columns.includes('title')) ?? {}
  const lost = ours?.title === resolved?.title ? theirs : ours
  return lost && resolved && { kept: textOf(resolved.title), lost: textOf(lost.title) }
}

async function readHistory(devices: readonly Device[]) {
  const logs = await Promise.all(devices.map(({ db }) => db.log({ limit: LIMIT })))
  const seen = await Promise.all(devices.map(({ db }) => remoteHead(db)))
  const commits = joinLogs(logs).slice(0, LIMIT)
  const labels = [
    ...devices.map(({ name }, i) => ({ name, head: logs[i]?.[0]?.id })),
    { name: 'remote', head: commits.find(({ id }) => seen.includes(id))?.id },
  ]
  const newest = devices[labels.findIndex(({ head }) => head === commits[0]?.id)]
  return { commits, labels, clash: newest && (await lostName(newest.db, commits[0]?.parents[0])) }
}

/** Both devices' commits in one graph, so that one sees them part and join. */
export function SharedHistory({ devices }: { devices: readonly Device[] }) {
  const server = useSignal(gitServer)
  const { value, error } = useRead(useCallback(() => readHistory(devices), [devices]))
  return (
    <div className="card shared-history">
      <header className="card-head">
        <h2>Git history</h2>
        {server && <ServerButton />}
      </header>
      <ErrorNotice error={error} />
      {value?.clash && (
        <Notice tone="warn">
          Both renamed one item. The later “{value.clash.kept}” won, and “{value.clash.lost}” stays in the history.
        </Notice>
      )}
      <Scroller label="Commits">{value && <CommitGraph graph={value} />}</Scroller>
      {server && (
        <footer className="card-foot">
          <code className="command">git clone {remoteOn(server, 'list').url}</code>
        </footer>
      )}
    </div>
  )
}
