import { OffshootError } from '../../api/error.ts'
import { concat, fromHex, toBytes, toHex, toText } from '../../primitives/bytes.ts'
import type { Oid } from './object.ts'

export const FILE = '100644'
export const FOLDER = '40000'
export const SUBMODULE = '160000'

export interface TreeEntry {
  readonly mode: string
  readonly name: string
  readonly oid: Oid
}

/** New entries by name; null removes one. */
export type TreeEdits = ReadonlyMap<string, TreeEntry | null>

/** Where each entry ends in a tree's bytes, and which entry has a name. Versions with the same names share it. */
interface Shape {
  readonly ends: readonly number[]
  readonly positions: ReadonlyMap<string, number>
}

/** An immutable git tree. Entries are in git's order, and those not edited keep their exact bytes. */
export class Tree {
  static readonly empty = Tree.parse(new Uint8Array(0))

  readonly bytes: Uint8Array
  readonly entries: readonly TreeEntry[]
  readonly #shape: Shape

  private constructor(bytes: Uint8Array, entries: readonly TreeEntry[], shape: Shape) {
    this.bytes = bytes
    this.entries = entries
    this.#shape = shape
  }

  static parse(bytes: Uint8Array): Tree {
    const entries: TreeEntry[] = []
    const ends: number[] = []
    for (let at = 0; at < bytes.length; ) {
      const space = bytes.indexOf(32, at)
      const nul = bytes.indexOf(0, at)
      if (space < 0 || nul <= space + 1 || nul + 21 > bytes.length) throw malformed('is cut short')
      const head = toText(bytes.subarray(at, nul))
      const mode = head.slice(0, space - at)
      if (!/^[0-7]{5,6}$/.test(mode)) throw malformed('has an entry with no mode')
      at = nul + 21
      const name = head.slice(mode.length + 1)
      entries.push({ mode: mode === '040000' ? FOLDER : mode, name, oid: toHex(bytes, nul + 1, at) })
      ends.push(at)
    }
    return new Tree(bytes, entries, shapeOf(entries, ends))
  }

  get(name: string): TreeEntry | undefined {
    return this.entries[this.#shape.positions.get(name) ?? -1]
  }

  with(edits: TreeEdits): Tree {
    for (const [name, entry] of edits) if (!entry || this.get(name)?.mode !== entry.mode) return this.#rebuild(edits)
    const bytes = Uint8Array.prototype.slice.call(this.bytes)
    const entries = this.entries.slice()
    for (const [name, entry] of edits as ReadonlyMap<string, TreeEntry>) {
      const position = this.#shape.positions.get(name) as number
      entries[position] = entry
      fromHex(entry.oid, bytes, (this.#shape.ends[position] as number) - 20)
    }
    return new Tree(bytes, entries, this.#shape)
  }

  #rebuild(edits: TreeEdits): Tree {
    const { ends } = this.#shape
    const parts = this.entries
      .map((entry, i) => ({ entry, bytes: this.bytes.subarray(ends[i - 1] ?? 0, ends[i]) }))
      .filter(({ entry }) => !edits.has(entry.name))
    for (const entry of edits.values()) if (entry) parts.push({ entry, bytes: encodeEntry(entry) })
    parts.sort(gitOrder)
    const entries = parts.map((part) => part.entry)
    let end = 0
    const newEnds = parts.map((part) => {
      end += part.bytes.length
      return end
    })
    return new Tree(concat(parts.map((part) => part.bytes)), entries, shapeOf(entries, newEnds))
  }
}

function shapeOf(entries: readonly TreeEntry[], ends: readonly number[]): Shape {
  const positions = new Map<string, number>()
  for (const { name } of entries) {
    if (positions.has(name) || name.includes('/')) throw malformed(`has the entry "${name}" twice, or with a slash`)
    positions.set(name, positions.size)
  }
  return { ends, positions }
}

function encodeEntry({ mode, name, oid }: TreeEntry): Uint8Array {
  if (!name || name.includes('\0')) throw malformed('has an entry with no name')
  return concat([toBytes(`${mode} ${name}\0`), fromHex(oid)])
}

type Part = { entry: TreeEntry; bytes: Uint8Array }

/** Git orders names by their bytes, with a slash after a folder's. */
function gitOrder(a: Part, b: Part): number {
  let i = a.bytes.indexOf(32) + 1
  let j = b.bytes.indexOf(32) + 1
  while (a.bytes[i] === b.bytes[j] && a.bytes[i] !== 0) {
    i++
    j++
  }
  const byte = (part: Part, at: number) => part.bytes[at] || (part.entry.mode === FOLDER ? 47 : 0)
  return byte(a, i) - byte(b, j)
}

const malformed = (why: string) => new OffshootError('CORRUPT', `A git tree ${why}.`)
