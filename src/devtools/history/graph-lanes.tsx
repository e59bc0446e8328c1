import type { GraphRow } from './graph-layout.ts'

const HEIGHT = 48
const MIDDLE = HEIGHT / 2
const x = (lane: number) => 8 + lane * 16
const tone = (lane: number) => (lane === 0 ? 'trunk' : undefined)

function curve(from: number, to: number, top: number) {
  const bend = top + MIDDLE / 2
  return `M${x(from)} ${top}C${x(from)} ${bend} ${x(to)} ${bend} ${x(to)} ${top + MIDDLE}`
}

/** One row's slice of the drawing. */
export function GraphLanes({ row, lanes }: { row: GraphRow; lanes: number }) {
  const { commit, lane, passing, incoming, outgoing } = row
  const lines = [
    ...passing.map((other) => ({ other, path: `M${x(other)} 0V${HEIGHT}` })),
    ...incoming.map((other) => ({ other, path: curve(other, lane, 0) })),
    ...outgoing.map((other) => ({ other, path: curve(lane, other, MIDDLE) })),
  ]
  return (
    <svg className="lanes" width={lanes * 16} height={HEIGHT} aria-hidden="true">
      {lines.map(({ other, path }) => (
        <path key={path} d={path} className={tone(other)} />
      ))}
      <circle cx={x(lane)} cy={MIDDLE} r={4} className={tone(lane)} data-merge={commit.parents.length > 1} />
    </svg>
  )
}
