import { messageOf } from '../../api/error.ts'
import { ByteSink } from '../../primitives/byte-sink.ts'
import { badFile, shown } from './faults.ts'

const CHUNK_BYTES = 256 * 1024
const SAMPLE_BYTES = 32 * 1024

export async function bytesOf(file: Blob, start = 0, end = file.size): Promise<Uint8Array> {
  try {
    return new Uint8Array(await file.slice(start, end).arrayBuffer())
  } catch (error) {
    throw badFile(`the file cannot be read (${messageOf(error)}). If it has changed, choose it again.`)
  }
}

export async function* byteChunks(file: Blob, start = 0): AsyncGenerator<Uint8Array> {
  for (let at = start; at < file.size; at += CHUNK_BYTES) yield await bytesOf(file, at, at + CHUNK_BYTES)
}

export interface Chunk {
  readonly text: string
  /** Bytes read so far. */
  readonly loaded: number
  readonly last: boolean
}

/** A file whose encoding is known. It can be read any number of times, and never needs to be in memory whole. */
export class TextFile {
  readonly #file: Blob
  readonly #encoding: string

  private constructor(file: Blob, encoding: string) {
    this.#file = file
    this.#encoding = encoding
  }

  /** What the file itself shows counts before `encoding`. */
  static async open(file: Blob, encoding?: string): Promise<TextFile> {
    const known = unicodeOf(await bytesOf(file, 0, 512), encoding === undefined) ?? encoding
    const text = new TextFile(file, known ?? 'utf-8')
    if (await text.#isValid()) return text
    const legacy = new TextFile(file, 'windows-1252')
    const { western, likeliest } = known ? {} : await legacy.#judge()
    if (western) return legacy
    const { line, near } = (await text.#find(/\ufffd/)) ?? (await text.#find(/\0/)) ?? {}
    const what = known ?? 'UTF-8, and the file does not look like Windows-1252'
    const examples = likeliest ? `'${likeliest}'` : "'windows-1251', 'shift_jis' or 'gbk'"
    const advice = `Set the option encoding, such as ${examples}, or save the file as UTF-8`
    throw badFile(`${shown(near ?? '')} is not ${what}. ${advice}.`, { line, option: 'encoding' })
  }

  /** Of a file that is read as Windows-1252. The detector is shown the lines that are not ASCII. */
  async #judge(): Promise<{ western?: boolean; likeliest?: string | undefined }> {
    const { judgeEncoding, looksForeign } = await import('./legacy-encoding.ts')
    const sample = new ByteSink(1024)
    let foreign = false
    for await (const { text } of this.chunks()) foreign ||= looksForeign(text)
    for await (const bytes of byteChunks(this.#file)) {
      for (let start = 0, end = 0; start < bytes.length && sample.length < SAMPLE_BYTES; start = end) {
        end = bytes.indexOf(10, start) + 1 || bytes.length
        const line = bytes.subarray(start, end)
        if (line.some((byte) => byte > 127)) sample.write(line)
      }
      if (sample.length > 0) break
    }
    const { western, likeliest } = judgeEncoding(sample.bytes)
    return { western: western && !foreign, likeliest }
  }

  async *chunks(fatal = false): AsyncGenerator<Chunk> {
    // Some versions of Node take Windows-1252 for Latin-1 unless they are streaming.
    const decoder = new TextDecoder(this.#encoding, { fatal })
    let loaded = 0
    for await (const bytes of byteChunks(this.#file)) {
      const text = decoder.decode(bytes, { stream: true })
      const start = loaded === 0
      loaded += bytes.length
      const last = loaded >= this.#file.size
      yield { text: (start ? text.replace(/^\ufeff+/, '') : text) + (last ? decoder.decode() : ''), loaded, last }
    }
  }

  /** At least `length` characters from the start, if the file has them. */
  async text(length = Number.POSITIVE_INFINITY): Promise<string> {
    let all = ''
    for await (const { text } of this.chunks()) {
      all += text
      if (all.length >= length) break
    }
    return all
  }

  async #isValid(): Promise<boolean> {
    try {
      for await (const _ of this.chunks(true));
      return true
    } catch (error) {
      if (error instanceof TypeError) return false
      throw error
    }
  }

  async #find(pattern: RegExp): Promise<{ line: number; near: string } | undefined> {
    let line = 1
    for await (const { text } of this.chunks()) {
      const at = text.search(pattern)
      line += countLines(text, 0, at < 0 ? text.length : at)
      if (at < 0) continue
      const near = text.slice(Math.max(at - 10, text.lastIndexOf('\n', at) + 1), at + 20).replace(/[\r\n].*/s, '')
      return { line, near }
    }
    return undefined
  }
}

/** By the byte-order mark. Without one, UTF-16 shows in the zero bytes of ASCII characters. */
function unicodeOf(head: Uint8Array, guess: boolean): string | undefined {
  const [a, b, c, d] = head
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe)) {
    throw badFile('the file is in UTF-32. Save it as UTF-8.')
  }
  if (a === 0xef && b === 0xbb && c === 0xbf) return 'utf-8'
  if (a === 0xff && b === 0xfe) return 'utf-16le'
  if (a === 0xfe && b === 0xff) return 'utf-16be'
  if (!guess) return undefined
  const [even = 0, odd = 0] = [0, 1].map((side) => head.filter((byte, i) => byte === 0 && i % 2 === side).length)
  if (Math.abs(odd - even) <= head.length / 4) return undefined
  return odd > even ? 'utf-16le' : 'utf-16be'
}

/** The line breaks in a part of `text`, whether LF, CRLF or CR. */
export function countLines(text: string, from: number, to: number): number {
  let count = 0
  for (let at = from; at < to; at++) {
    const code = text.charCodeAt(at)
    if (code === 10 || (code === 13 && text.charCodeAt(at + 1) !== 10)) count++
  }
  return count
}
