import type { DocumentFormat } from '../../api/documents.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'

export const EXTENSIONS: Record<DocumentFormat, string> = { json: '.json', yaml: '.yaml', markdown: '.md' }

export type Fields = Record<string, unknown>

const FRONT_MATTER = /^---[ \t]*\r?\n(?:([\s\S]*?)\r?\n)?---[ \t]*(?:\r?\n|$)/

/** The JSON text that SQL sees. It is the same after a trip through the document's file. */
export function documentText(format: DocumentFormat, id: string, fields: Fields): string {
  const { id: _, ...rest } = fields
  if (format !== 'markdown') return JSON.stringify({ id, ...rest })
  const { body, ...front } = rest
  return JSON.stringify({ id, ...front, body: body ?? '' })
}

export async function formatDocument(format: DocumentFormat, doc: Fields): Promise<string> {
  if (format === 'json') return `${JSON.stringify(doc, null, 2)}\n`
  const { stringify } = await import('yaml')
  const toYaml = (value: unknown) => stringify(value, { lineWidth: 0, aliasDuplicateObjects: false })
  if (format === 'yaml') return toYaml(doc)
  const { body, ...front } = doc
  return `---\n${toYaml(front)}---\n${body}`
}

/** Throws an `Error` that says what is wrong. */
export async function parseDocument(format: DocumentFormat, text: string): Promise<Fields> {
  if (format === 'json') return mapping(JSON.parse(text))
  const { parse } = await import('yaml')
  const fromYaml = (source: string) => mapping(parse(source, { logLevel: 'error' }) ?? {})
  if (format === 'yaml') return fromYaml(text)
  const front = FRONT_MATTER.exec(text)
  return { ...fromYaml(front?.[1] ? `${front[1]}\n` : ''), body: text.slice(front?.[0].length ?? 0) }
}

function mapping(value: unknown): Fields {
  if (!isPlainObject(value)) throw new Error('a document must be an object with named fields')
  return value
}
