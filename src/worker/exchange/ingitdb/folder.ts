import { LineCounter, parseDocument } from 'yaml'
import { OffshootError } from '../../../api/error.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { placed } from '../faults.ts'
import { contentOf } from '../rows/yaml-content.ts'
import { TextFile } from '../text.ts'

/** A folder to read from. Paths are relative to it, have slashes, and never lead out of it; its own is empty. */
export interface Folder {
  /** The names in a folder; none if the path is not a folder. */
  list(path: string): Promise<string[]>
  /** Undefined if the path is not a file. */
  read(path: string): Promise<Uint8Array | undefined>
}

export type Mapping = Record<string, unknown>

export const fault = (file: string, message: string): OffshootError =>
  new OffshootError('INVALID', `${file}: ${message}.`, { file })

export const join = (...parts: string[]): string => parts.filter(Boolean).join('/')

/** Where a path that `file` gives leads from `base`. */
export function follow(base: string, path: unknown, file: string): string {
  if (typeof path !== 'string') throw fault(file, 'a path must be text')
  const outside = () => fault(file, `the path "${path}" leads out of the folder. Import a folder that holds all of it`)
  if (/^([/\\~]|[a-z]:)/i.test(path)) throw outside()
  const names: string[] = []
  for (const name of `${base}/${path}`.split(/[/\\]/)) {
    if (name === '..' && names.pop() === undefined) throw outside()
    if (name !== '' && name !== '.' && name !== '..') names.push(name)
  }
  return names.join('/')
}

export async function readText(folder: Folder, file: string): Promise<string | undefined> {
  const bytes = await folder.read(file)
  try {
    return bytes && (await (await TextFile.open(new Blob([bytes as BlobPart]))).text()).replace(/\r\n?/g, '\n')
  } catch (error) {
    throw placed(error, file, { file })
  }
}

/** Reads YAML, and so JSON as well, with exact numbers. */
export function parse(text: string, file: string): unknown {
  const lineCounter = new LineCounter()
  try {
    const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false })
    return contentOf(document, (offset = 0) => lineCounter.linePos(offset).line)
  } catch (error) {
    throw placed(error, file, { file })
  }
}

export function mapping(value: unknown, file: string, what: string): Mapping {
  if (value === null || value === undefined) return {}
  if (!isPlainObject(value)) throw fault(file, `${what} must be a map`)
  return value
}

export async function readMapping(folder: Folder, file: string): Promise<Mapping | undefined> {
  const text = await readText(folder, file)
  return text === undefined ? undefined : mapping(parse(text, file), file, 'the file')
}
