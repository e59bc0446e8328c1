import { badFile } from '../faults.ts'
import type { Archive, XmlVisitor } from './archive.ts'
import { formatOf, type NumberFormat } from './number-formats.ts'

/** What the sheets of a workbook share. */
export interface Workbook {
  /** A chart has no path. */
  readonly sheets: readonly { readonly name: string; readonly path: string | undefined }[]
  readonly strings: readonly string[]
  /** By a cell's style. */
  readonly formats: readonly NumberFormat[]
  readonly from1904: boolean
}

export async function openWorkbook(archive: Archive): Promise<Workbook> {
  const main = [...(await archive.relations('')).values()].find(({ type }) => type === 'officeDocument')?.path
  if (!main || !/workbook[^/]*\.xml$/i.test(main)) {
    throw badFile(
      'this is a zip archive, but no .xlsx workbook. Save the sheet as CSV or .xlsx, or unpack the archive.',
    )
  }
  const parts = await archive.relations(main)
  const sheets: Workbook['sheets'][number][] = []
  let from1904 = false
  await archive.walk(main, {
    open(name, attributes) {
      if (name === 'workbookPr') from1904 ||= /^(1|true)$/.test(attributes.date1904 ?? '')
      if (name !== 'sheet') return
      const part = parts.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1] ?? '')
      sheets.push({ name: attributes.name ?? '', path: part?.type === 'worksheet' ? part.path : undefined })
    },
  })
  const pathOf = (type: string) => [...parts.values()].find((part) => part.type === type)?.path ?? type
  const strings: string[] = []
  await archive.walk(
    pathOf('sharedStrings'),
    richText('si', (text) => strings.push(text)),
  )
  return { sheets, strings, formats: await readFormats(archive, pathOf('styles')), from1904 }
}

/** XML cannot hold every character, so Excel writes some as `_x000D_`. */
export const unescaped = (text: string): string =>
  text.replace(/_x([0-9A-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))

/** Joins the runs of text in each `element`, without the readings that Japanese has above them. */
export function richText(element: string, found: (text: string) => void): Required<XmlVisitor> {
  let runs = ''
  let isReading = false
  return {
    open(name) {
      if (name === 'rPh') isReading = true
    },
    close(name, text) {
      if (name === 'rPh') isReading = false
      else if (name === 't' && !isReading) runs += text
      else if (name === element) {
        found(unescaped(runs))
        runs = ''
      }
    },
  }
}

async function readFormats(archive: Archive, path: string): Promise<NumberFormat[]> {
  const codes = new Map<number, string | undefined>()
  const formats: NumberFormat[] = []
  let list = ''
  await archive.walk(path, {
    open(name, { numFmtId, formatCode }) {
      const id = Number(numFmtId)
      if (/^(numFmts|cellStyleXfs|cellXfs|dxfs)$/.test(name)) list = name
      else if (list === 'numFmts' && name === 'numFmt') codes.set(id, formatCode)
      else if (list === 'cellXfs' && name === 'xf') formats.push(formatOf(id, codes.get(id)))
    },
  })
  return formats
}
