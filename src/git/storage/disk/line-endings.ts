import { execFile } from 'node:child_process'
import type { ObjectSource, Oid } from '../../formats/object.ts'
import { plain } from './disk.ts'

export interface WorkingFile {
  readonly path: string
  readonly bytes: Uint8Array
  /** The id of its last committed content. */
  readonly committed: Oid | undefined
}

/**
 * The content that `git add` would store, for each of these files whose CRLF it would turn into LF. Only git knows all
 * its settings, so it is asked; where it is not installed, nothing can have converted a file.
 */
export async function convertedFiles(root: string, files: readonly WorkingFile[], source: ObjectSource) {
  const converted = new Map<string, Uint8Array>()
  const candidates = files.filter(({ bytes }) => hasCrlf(bytes))
  if (candidates.length === 0) return converted
  const [autocrlf, attributes] = await Promise.all([
    askGit(root, ['config', '--type=bool-or-str', 'core.autocrlf']),
    askGit(root, ['check-attr', '-z', '--stdin', 'text', 'eol'], candidates.map(({ path }) => `${path}\0`).join('')),
  ])
  // Two triples a file: its path, the attribute's name and its value.
  const fields = attributes.split('\0')
  for (const [i, { path, bytes, committed }] of candidates.entries()) {
    const [text, eol] = [fields[i * 6 + 2], fields[i * 6 + 5]]
    if (text === undefined || text === 'unset') continue
    const isText = text === 'set' || (text !== 'auto' && (eol === 'lf' || eol === 'crlf'))
    if (!isText && text !== 'auto' && !/^(true|input)/.test(autocrlf)) continue
    const content = asBuffer(bytes).toString('latin1')
    // Where git has to guess, it spares a binary file, and one that was committed with CRLF.
    if (!isText && (looksBinary(content) || hasCrlf(committed ? (await source.read(committed))?.bytes : undefined)))
      continue
    converted.set(path, plain(Buffer.from(content.replaceAll('\r\n', '\n'), 'latin1')))
  }
  return converted
}

const asBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

const hasCrlf = (bytes: Uint8Array | undefined) => bytes !== undefined && asBuffer(bytes).includes('\r\n')

/** It has a NUL or a lone CR, or more than one control character for every 128 others. */
function looksBinary(content: string): boolean {
  if (content.includes('\0') || /\r(?!\n)/.test(content)) return true
  const withoutEnds = content.replace(/\r?\n/g, '')
  // biome-ignore lint/suspicious/noControlCharactersInRegex: These are the ones that git counts.
  const printable = withoutEnds.replace(/[\x01-\x07\x0b\x0e-\x1a\x1c-\x1f\x7f]/g, '').length
  return withoutEnds.length - printable > printable >> 7
}

/** A repository's config can name a program as its file monitor, which is not run for this. */
function askGit(root: string, args: readonly string[], input = ''): Promise<string> {
  return new Promise((resolve) => {
    const command = ['-C', root, '-c', 'core.fsmonitor=false', ...args]
    const child = execFile('git', command, { maxBuffer: 2 ** 28 }, (error, output) => resolve(error ? '' : output))
    child.stdin?.on('error', () => {}).end(input)
  })
}
