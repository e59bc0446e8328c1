import type { Conflict, Database } from 'offshoot'
import { type CSSProperties, type ReactNode, useCallback } from 'react'
import { CellValue } from '../data/cell-value.tsx'
import { columnsOf, keyText, sameValue } from '../data/values.ts'
import { useLoad } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { lastWriter, type Side, type Sides } from './side-names.ts'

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

function Writer({ db, from, conflict }: { db: Database; from: string; conflict: Conflict }) {
  const { value: name } = useLoad(useCallback(() => lastWriter(db, from, conflict), [db, from, conflict]))
  return name && <small>by {name}</small>
}

interface Props {
  db: Database
  conflict: Conflict
  sides: Sides | undefined
  /** Left out for a conflict that is settled. */
  onChoose?(side: Side): void
  children?: ReactNode
}

export function ConflictCard({ db, conflict, sides, onChoose, children }: Props) {
  const { table, key, kind, base, columns, resolved } = conflict
  const third =
    resolved && !isKept(conflict, 'ours') && !isKept(conflict, 'theirs')
      ? columns.filter((name) => name in resolved)
      : []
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
          const label = sides?.[side].branch ?? side
          const kept = isKept(conflict, side)
          return (
            <div key={side} className="side" data-kept={kept}>
              <h4>
                {label} {sides && <Writer db={db} from={sides[side].commit} conflict={conflict} />}{' '}
                {kept && <b className="tag">kept</b>}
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
                  <span className="clip">Keep {label}</span>
                </Button>
              )}
            </div>
          )
        })}
      </div>
      {third.map((name) => (
        <p key={name}>
          {name} is{' '}
          <strong>
            <CellValue value={resolved?.[name]} />
          </strong>{' '}
          <b className="tag">kept</b>
        </p>
      ))}
      {children}
    </article>
  )
}
