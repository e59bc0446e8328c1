import { unzipSync } from 'fflate'
import { SaxesParser } from 'saxes'
import { messageOf, OffshootError } from '../../../api/error.ts'
import { MB } from '../../../primitives/limits.ts'
import { badFile } from '../faults.ts'

const MOST_UNPACKED = 512 * MB
const CHUNK_BYTES = 256 * 1024

export type Attributes = Readonly<Record<string, string | undefined>>

/** Names come without their namespace prefixes, which differ between programs. */
export interface XmlVisitor {
  open?(name: string, attributes: Attributes): void
  /** `text` is what the element held after its last child. */
  close?(name: string, text: string): void
}

const local = (name: string) => name.slice(name.indexOf(':') + 1)

/** The zip archive of XML files that a workbook is. */
export class Archive {
  readonly #bytes: Uint8Array
  readonly #breathe: () => Promise<void>
  #unpacked = 0

  constructor(bytes: Uint8Array, breathe: () => Promise<void>) {
    this.#bytes = bytes
    this.#breathe = breathe
  }

  /** Says whether the archive has this file. */
  async walk(path: string, visitor: XmlVisitor): Promise<boolean> {
    const bytes = this.#unpack(path)
    if (!bytes) return false
    const parser = new SaxesParser()
    let text = ''
    const addText = (more: string) => {
      text += more
    }
    parser.on('text', addText)
    parser.on('cdata', addText)
    parser.on('opentag', ({ name, attributes }) => {
      text = ''
      visitor.open?.(local(name), attributes)
    })
    parser.on('closetag', ({ name }) => visitor.close?.(local(name), text))
    parser.on('error', (error) => {
      throw damaged(`${path}:${error.message}`)
    })
    const decoder = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8')
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      parser.write(decoder.decode(bytes.subarray(at, at + CHUNK_BYTES), { stream: true }))
      await this.#breathe()
    }
    parser.close()
    return true
  }

  /** The files that a file refers to, by id. */
  async relations(path: string): Promise<Map<string, { type: string; path: string }>> {
    const found = new Map<string, { type: string; path: string }>()
    await this.walk(path.replace(/[^/]*$/, '_rels/$&.rels'), {
      open(_, { Id, Type = '', Target }) {
        if (!Id || !Target) return
        const target = Target.startsWith('/') ? Target.slice(1) : path.replace(/[^/]*$/, '') + Target
        found.set(Id, { type: Type.replace(/.*\//, ''), path: target.replace(/[^/]+\/\.\.\//, '') })
      },
    })
    return found
  }

  #unpack(path: string): Uint8Array | undefined {
    const filter = ({ name, originalSize }: { name: string; originalSize: number }) => {
      if (name.replaceAll('\\', '/').toLowerCase() !== path.toLowerCase()) return false
      // No more than the declared size is ever written.
      this.#unpacked += originalSize
      if (this.#unpacked <= MOST_UNPACKED) return true
      const message = `The workbook unpacks to over ${MOST_UNPACKED / MB} MB. Save each sheet as CSV.`
      throw new OffshootError('LIMIT', message, { max: MOST_UNPACKED })
    }
    try {
      return Object.values(unzipSync(this.#bytes, { filter }))[0]
    } catch (error) {
      throw error instanceof OffshootError ? error : damaged(messageOf(error))
    }
  }
}

export const damaged = (cause: string): OffshootError =>
  badFile(`the workbook is damaged (${cause.replace(/\.$/, '')}). Save the sheet as CSV, or save the workbook again.`)
