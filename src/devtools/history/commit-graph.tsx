import type { LogEntry } from 'offshoot'
import { useMemo } from 'react'
import { Empty } from '../ui/empty.tsx'
import { shortId, subjectOf } from '../ui/wording.ts'
import { GraphLanes } from './graph-lanes.tsx'
import { layOut } from './graph-layout.ts'
import type { Graph } from './read-graph.ts'

interface Props {
  graph: Graph
  selected?: string
  /** Makes each commit a button. */
  onSelect?(commit: LogEntry): void
}

export function CommitGraph({ graph: { commits, labels }, selected, onSelect }: Props) {
  const rows = useMemo(() => layOut(commits), [commits])
  if (rows.length === 0) return <Empty title="No commits yet">The first write makes one.</Empty>
  const lanes = 1 + Math.max(...rows.flatMap(({ lane, outgoing }) => [lane, ...outgoing]))
  return (
    <ol className="graph">
      {rows.map((row) => {
        const { id, message, author } = row.commit
        const content = (
          <>
            <GraphLanes row={row} lanes={lanes} />
            <span className="commit-text">
              <span className="clip">{subjectOf(message)}</span>
              <small className="clip">
                <code>{shortId(id)}</code> by {author.name}
                {labels.map(
                  ({ name, head }) =>
                    head === id && (
                      <b key={name} className="tag">
                        {name}
                      </b>
                    ),
                )}
              </small>
            </span>
          </>
        )
        return (
          <li key={id}>
            {onSelect ? (
              <button
                type="button"
                className="commit"
                aria-pressed={id === selected}
                onClick={() => onSelect(row.commit)}
              >
                {content}
              </button>
            ) : (
              <div className="commit">{content}</div>
            )}
          </li>
        )
      })}
    </ol>
  )
}
