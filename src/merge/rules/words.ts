import { addTo } from '../../primitives/collections.ts'
import { hunksOf } from '../files/text-merge.ts'
import type { MergedCell } from '../rows/cell-without-rule.ts'
import type { Side, Three } from '../sides.ts'
import { startingWith } from '../sides.ts'

/** A word, or one character of punctuation or of a script that is written without spaces. */
const WORD =
  /(\s*)([\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]\p{M}*|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])[\p{L}\p{N}\p{M}_])+|\p{RI}{2}|\S(?:[\p{M}\p{EMod}]|\u200d\S)*|$)/gu

interface Word {
  /** Empty for the end of the text. */
  readonly text: string
  readonly spaceBefore: string
  readonly previous: string | undefined
  readonly spaceAfter: string
}

function wordsOf(text: string): Word[] {
  const all = [...text.matchAll(WORD)]
  const found = all.slice(0, all.findIndex(([, , word]) => word === '') + 1)
  return found.map(([, spaceBefore = '', word = ''], i) => ({
    text: word,
    spaceBefore,
    previous: found[i - 1]?.[2],
    spaceAfter: found[i + 1]?.[1] ?? '',
  }))
}

/** What one side did, by position among the base's words. */
interface Changes {
  readonly kept: (Word | undefined)[]
  /** Each takes the place of the base's words from `start` to `end`, and goes in before `start`. */
  readonly edits: { readonly start: number; readonly end: number; readonly words: readonly Word[] }[]
}

function changesOf(base: readonly Word[], own: readonly Word[]): Changes {
  const texts = (words: readonly Word[]) => words.map(({ text }) => text)
  const changes: Changes = { kept: [], edits: [] }
  let at = 0
  const keepUntil = (end: number) => {
    while (changes.kept.length < end) changes.kept.push(own[at++])
  }
  for (const { start, end, lines } of hunksOf(texts(base), texts(own))) {
    keepUntil(start)
    changes.edits.push({ start, end, words: own.slice(at, at + lines.length) })
    at += lines.length
    changes.kept.length = end
  }
  keepUntil(base.length)
  return changes
}

/**
 * The rule `text`. A word stays unless a side removed it, and what either side put in stays, the established side's
 * first. Only where both have replaced the same word do they clash, and the winner's replacement stands.
 */
export function mergeWords(texts: Three<string>, established: Side): MergedCell {
  const base = wordsOf(texts.base)
  const changes = { ours: changesOf(base, wordsOf(texts.ours)), theirs: changesOf(base, wordsOf(texts.theirs)) }
  type Edit = Changes['edits'][number]
  const textOf = ({ words }: Edit) => words.map(({ text }) => text).join(' ')
  const clashing = new Set<Edit>()
  const repeated = new Set<Edit>()
  const [first, second] = startingWith(established)
  const others = changes[second].edits.filter(({ words }) => words.length > 0)
  for (const a of changes[first].edits.filter(({ words }) => words.length > 0)) {
    for (const b of others) {
      if (b.start > a.end) break
      const overlaps = Math.max(a.start, b.start) < Math.min(a.end, b.end) && a.start < a.end && b.start < b.end
      if ((overlaps || a.start === b.start) && textOf(a) === textOf(b)) repeated.add(b)
      else if (overlaps) clashing.add(a).add(b)
    }
  }

  const value = (winner: Side) => {
    const inserted = new Map<number, Edit[]>()
    const spared = new Set<number>()
    for (const side of [first, second]) {
      for (const edit of changes[side].edits) {
        if (side !== winner && clashing.has(edit)) for (let i = edit.start; i < edit.end; i++) spared.add(i)
        else if (!repeated.has(edit)) addTo(inserted, edit.start, edit)
      }
    }
    return joined(
      base.flatMap((word, i) => {
        // What only goes in before a word comes before what replaces it.
        const added = (inserted.get(i) ?? [])
          .sort((a, b) => Number(a.end > i) - Number(b.end > i))
          .flatMap(({ words }) => words)
        const versions = [changes[first].kept[i], changes[second].kept[i]]
        if (spared.has(i)) return [...added, ...(changes[winner].kept[i] ? [changes[winner].kept[i]] : [])]
        if (versions.includes(undefined)) return added
        const before = added.at(-1)
        const fitting = before && versions.findLast((version) => version?.previous === before.text)
        return [
          ...added,
          fitting ?? ((versions.find((version) => version?.spaceBefore !== word.spaceBefore) ?? versions[0]) as Word),
        ]
      }),
    )
  }
  return { clashed: clashing.size > 0, value }
}

/** Words that were not neighbours in either version are kept apart. */
function joined(words: readonly Word[]): string {
  return words
    .map(({ text, spaceBefore, previous }, i) => {
      const before = words[i - 1]
      if (!before) return (previous === undefined ? spaceBefore : '') + text
      const wouldFuse = /[\p{L}\p{N}]$/u.test(before.text) && wordsOf(before.text + text).length < 3
      const needsSpace =
        spaceBefore === '' && text !== '' && previous !== before.text && (previous === undefined || wouldFuse)
      return (needsSpace ? before.spaceAfter || ' ' : spaceBefore) + text
    })
    .join('')
}
