import type { Database, PendingMerge } from 'offshoot'
import { useCallback } from 'react'
import { useAction } from '../state/use-action.ts'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { count } from '../ui/wording.ts'
import { ConflictCard } from './conflict-card.tsx'
import { pendingSides } from './side-names.ts'
import { TypedResolution } from './typed-resolution.tsx'

const SHOWN = 25

export function ConflictResolver({ db, merge }: { db: Database; merge: PendingMerge }) {
  const { value: sides } = useRead(useCallback(() => pendingSides(db), [db]))
  const { run, busy, error } = useAction()
  const { conflicts } = merge
  const open = conflicts.filter(({ resolved }) => resolved === undefined)
  // A page of conflicts stays until all on it are decided.
  const next = conflicts.findIndex(({ resolved }) => resolved === undefined)
  const start = Math.floor((next < 0 ? conflicts.length - 1 : next) / SHOWN) * SHOWN
  return (
    <section className="stack" aria-label="Conflicts">
      {conflicts.slice(start, start + SHOWN).map((conflict) => (
        <ConflictCard
          key={conflict.id}
          db={db}
          conflict={conflict}
          sides={sides}
          onChoose={(side) => run(() => merge.resolve(conflict.id, side))}
        >
          <TypedResolution conflict={conflict} onResolve={(row) => merge.resolve(conflict.id, { row })} />
        </ConflictCard>
      ))}
      <ErrorNotice error={error} />
      <div className="row">
        <Button kind="primary" busy={busy || open.length > 0} onClick={() => run(() => merge.complete())}>
          Complete merge
        </Button>
        <Button kind="quiet" busy={busy} onClick={() => run(() => merge.abort())}>
          Abort
        </Button>
        <small role="status">{open.length > 0 ? `${count(open.length, 'conflict')} to decide` : 'All decided'}</small>
      </div>
    </section>
  )
}
