import { useCallback } from 'react'
import type { Scope } from '../scope/use-scope.ts'
import { useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { ConflictCard } from './conflict-card.tsx'
import { ConflictResolver } from './conflict-resolver.tsx'
import { MergeForm } from './merge-form.tsx'
import { settledConflicts } from './side-names.ts'

export function MergePanel({ scope }: { scope: Scope }) {
  const { db, branch } = scope
  const { value, error } = useRead(useCallback(() => Promise.all([db.pendingMerge(), settledConflicts(db, 10)]), [db]))
  if (!value) return error ? <ErrorNotice error={error} /> : <Loading>Looking for conflicts</Loading>
  const [pending, settled] = value
  return (
    <div className="stack">
      <div className="card padded stack">
        <h2>{pending ? `A merge into ${branch} is waiting for you` : `Merge into ${branch}`}</h2>
        {pending ? <ConflictResolver db={db} merge={pending} /> : <MergeForm scope={scope} />}
      </div>
      {(!pending || settled.length > 0) && (
        <section className="card padded stack" aria-label="Settled conflicts">
          <h2>Settled lately</h2>
          {settled.length === 0 && (
            <Empty title="No conflicts so far">What loses a conflict is kept, and shown here.</Empty>
          )}
          {settled.map(({ conflict, sides }, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: One row can conflict in several merges, under one id.
            <ConflictCard key={index} db={db} conflict={conflict} sides={sides} />
          ))}
        </section>
      )}
    </div>
  )
}
