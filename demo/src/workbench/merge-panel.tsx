import { useCallback } from 'react'
import { ConflictCard } from '../merge/conflict-card.tsx'
import { ConflictResolver } from '../merge/conflict-resolver.tsx'
import { useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { MergeForm } from './merge-form.tsx'
import type { Scope } from './use-scope.ts'

export function MergePanel({ scope }: { scope: Scope }) {
  const { db, branch } = scope
  const { value, error } = useRead(
    useCallback(() => Promise.all([db.pendingMerge(), db.conflicts({ limit: 10 })]), [db]),
  )
  if (!value) return error ? <ErrorNotice error={error} /> : <Loading>Looking for conflicts</Loading>
  const [pending, settled] = value
  return (
    <div className="stack">
      <div className="card padded stack">
        <h2>{pending ? `A merge into ${branch} is waiting for you` : `Merge into ${branch}`}</h2>
        {pending ? <ConflictResolver merge={pending} /> : <MergeForm scope={scope} />}
      </div>
      <section className="card padded stack" aria-label="Settled conflicts">
        <h2>Settled lately</h2>
        {settled.length === 0 && (
          <Empty title="No conflicts so far">What loses a conflict is kept, and shown here.</Empty>
        )}
        {settled.map((conflict, index) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: One row can conflict in several merges, under one id.
          <ConflictCard key={index} conflict={conflict} />
        ))}
      </section>
    </div>
  )
}
