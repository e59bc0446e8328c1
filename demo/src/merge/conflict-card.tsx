import type { Conflict } from 'offshoot'
import type { CSSProperties } from 'react'
import { CellValue } from '../data/cell-value.tsx'
import { columnsOf, keyText, sameValue } from '../data/values.ts'
import { Button } from '../ui/button.tsx'

type Side = 'ours' | 'theirs'

const CAUSES: Record<Conflict['kind'], string> = {
  cell: 'Both sides changed what is marked. Their other edits merge by themselves.',
  delete: 'One side deleted the row that the other edited.',
  unique: 'Two rows claim one unique value.',
  'foreign-key': 'One side deleted a row that the other refers to.',
  check: 'Together, the two edits break a CHECK.',
  schema: 'The two changes to the schema do not fit together.',
  file: 'Both sides changed the file.',
}

function isKept(conflict: Conflict, side: Side): boolean {
  const { resolved, columns, [side]: row } = conflict
  if (!resolved || !row) return resolved === row
  const disputed = columns.filter((column) => column in row)
  return (disputed.length > 0 ? disputed : Object.keys(row)).every((column) => sameValue(resolved[column], row[column]))
}

/** Without `onChoose`, it shows a conflict that is settled. */
export function ConflictCard({ conflict, onChoose }: { conflict: Conflict; onChoose?(side: Side): void }) {
  const { table, key, kind, base, columns } = conflict
  const names = columnsOf([conflict.ours, conflict.theirs, base])
  return (
    <article className="conflict stack tight">
      <header>
        <h3>
          {table} · {keyText(key)}
        </h3>
        <small>{CAUSES[kind]}</small>
      </header>
      <div className="sides" style={{ '--values': names.length || 1 } as CSSProperties}>
        {(['ours', 'theirs'] as const).map((side) => {
          const row = conflict[side]
          const kept = isKept(conflict, side)
          return (
            <div key={side} className="side" data-kept={kept}>
              <h4>
                {side === 'ours' ? 'Ours' : 'Theirs'} {kept && <b className="tag">kept</b>}
              </h4>
              {row ? (
                <dl>
                  {names.map((name) => (
                    <div key={name} data-disputed={columns.includes(name)}>
                      <dt>{name}</dt>
                      <dd>
                        <CellValue value={row[name]} />
                        {base && !sameValue(base[name], row[name]) && (
                          <small>
                            {' '}
                            was <CellValue value={base[name]} />
                          </small>
                        )}
                      </dd>
                    </div>
                  ))}
                </dl>
              ) : (
                <p className="muted">{base ? 'Deleted' : 'Not there'}</p>
              )}
              {onChoose && (
                <Button aria-pressed={kept} onClick={() => onChoose(side)}>
                  Keep {side}
                </Button>
              )}
            </div>
          )
        })}
      </div>
    </article>
  )
}
