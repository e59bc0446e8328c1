import { fromHex } from '../../../primitives/bytes.ts'
import { isValue } from '../grid/cell-kinds.ts'
import type { GridRow } from '../grid/grid.ts'
import { gridSheet } from '../grid/grid-sheet.ts'
import { quotesMarkNames } from '../grid/header.ts'
import type { Job } from '../job.ts'
import { mayBeLooseNumber } from '../rows/numbers.ts'
import type { Sheet } from '../rows/sheet.ts'
import { type FileValue, Verbatim } from '../rows/value.ts'
import type { TextFile } from '../text.ts'
import { readDialect } from './dialect.ts'
import { RecordReader } from './records.ts'
import { isBlob, isGuarded, NULL, needsQuotes } from './spelling.ts'

const SAMPLE_LENGTH = 65_536

export async function readCsv(job: Job, file: TextFile): Promise<Sheet> {
  const start = await file.text(SAMPLE_LENGTH)
  const { delimiter, sample } = readDialect(start, start.length < SAMPLE_LENGTH, job.options)
  return gridSheet<GridRow>(job, {
    notation: { untyped: true, prefersPoint: delimiter === ',', decimal: job.options.decimal },
    sample,
    async *batches(from, to) {
      const reader = new RecordReader(delimiter, from, to)
      for await (const { text, last, loaded } of file.chunks()) yield { rows: reader.read(text, last), loaded }
    },
    valuesUnder(header, below) {
      const marksText = header !== undefined && quotesMarkText(header, below)
      return ({ cells, quoted }, i) => {
        const text = cells[i] ?? ''
        return fileValue(text, marksText && quoted.includes(i) && !(text.includes(delimiter) && mayBeLooseNumber(text)))
      }
    },
  })
}

/** Some programs quote every cell, and then quotes do not say that a cell is text. The header shows it. */
function quotesMarkText(header: GridRow, below: readonly GridRow[]): boolean {
  const hasReason = (name: string) => needsQuotes(name) || (isValue(name) && quotesMarkNames(header, below))
  return header.quoted.every((i) => hasReason(header.cells[i] as string))
}

function fileValue(text: string, isMarked: boolean): FileValue {
  if (isGuarded(text)) return new Verbatim(text.slice(1))
  if (isMarked) return new Verbatim(text)
  if (text === '' || text === NULL) return null
  return text[0] === '\\' && isBlob(text) ? fromHex(text.slice(2)) : text
}
