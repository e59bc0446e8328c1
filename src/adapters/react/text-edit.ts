/** What turns one text into another, as a single replacement of the part from `start` to `end`. */
interface TextEdit {
  readonly start: number
  readonly end: number
  readonly text: string
}

function editOf(before: string, after: string): TextEdit {
  const most = Math.min(before.length, after.length)
  let start = 0
  while (start < most && before[start] === after[start]) start++
  // Two emoji may differ only in their second half.
  if (/[\ud800-\udbff]/.test(before[start - 1] ?? '')) start--
  let tail = 0
  while (tail < most - start && before.at(-1 - tail) === after.at(-1 - tail)) tail++
  return { start, end: before.length - tail, text: after.slice(start, after.length - tail) }
}

/** Where a place in `before` is in `after`. */
export function movePosition(position: number, before: string, after: string): number {
  const { start, end, text } = editOf(before, after)
  return position <= start ? position : Math.max(position, end) + text.length - (end - start)
}

/** Both edits of `base`, or only ours if they overlap. */
export function rebase(base: string, ours: string, theirs: string): string {
  const [own, other] = [editOf(base, ours), editOf(base, theirs)]
  if (ours === theirs || (own.start < other.end && other.start < own.end)) return ours
  const shift = other.end <= own.start ? theirs.length - base.length : 0
  return theirs.slice(0, own.start + shift) + own.text + theirs.slice(own.end + shift)
}
