import type { LeftOut } from '../../api/exchange.ts'
import { shown } from './faults.ts'

const RANGES_SHOWN = 5

/** Where lines are counted. Formats that are not text count rows. */
export interface Origin {
  readonly name?: string | undefined
  readonly unit?: 'Row' | undefined
}

export const placeOf = ({ name, unit }: Origin, line: number): string =>
  unit ? `${unit} ${line}${name === undefined ? '' : ` of "${name}"`}` : `Line ${line}`

/** Gathers the lines that are left out, and tells them by reason: `Lines 1 to 3, 7`. */
export class LeftOutLines {
  readonly #origin: Origin
  readonly #byReason = new Map<string, { lines: number[]; start: string }>()

  constructor(origin: Origin) {
    this.#origin = origin
  }

  /** Call it in the order of the lines. */
  add(why: string, line: number, text = ''): void {
    const group = this.#byReason.get(why) ?? { lines: [], start: '' }
    this.#byReason.set(why, group)
    if (group.lines.at(-1) !== line) group.lines.push(line)
    group.start ||= text
  }

  get parts(): LeftOut[] {
    const { name, unit = 'Line' } = this.#origin
    return Array.from(this.#byReason, ([why, { lines, start }]) => {
      const of = name === undefined ? '' : ` of "${name}"`
      const what = `${unit}${lines.length > 1 ? 's' : ''} ${ranges(lines)}${of}${start && ` (${shown(start)})`}`
      return { what, why, lines, ...(name !== undefined && { table: name }) }
    })
  }
}

function ranges(lines: readonly number[]): string {
  const parts: string[] = []
  let at = 0
  while (at < lines.length && parts.length < RANGES_SHOWN) {
    const first = at++
    while (lines[at] === (lines[at - 1] as number) + 1) at++
    parts.push(at - first > 1 ? `${lines[first]} to ${lines[at - 1]}` : String(lines[first]))
  }
  return parts.join(', ') + (at < lines.length ? ` and ${lines.length - at} more` : '')
}
