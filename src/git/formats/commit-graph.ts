import { fromHex, sameBytes, toBytes, toText } from '../../primitives/bytes.ts'
import { Pace } from '../../primitives/pace.ts'
import { fileChecksum } from './checksums.ts'
import type { Oid } from './object.ts'
import { FANOUT_BYTES, OID_BYTES, OidTable, viewOf, writeOidTable } from './oid-table.ts'

/** "CGPH", version 1, SHA-1. */
const SIGNATURE = Uint8Array.of(67, 71, 80, 72, 1, 1)
const HEADER_BYTES = 8
const CHUNK_ROW_BYTES = 12
/** A commit's row holds its tree, two parents, and then its generation (30 bits) and time (34 bits). */
const ROW_BYTES = OID_BYTES + 16
const NO_PARENT = 0x70000000
/** In a row, this bit makes the second parent a position in the list of extra edges. There it marks the last one. */
const EDGE = 0x80000000

/** What git's commit-graph file says about a commit. A root's generation is 1, and a child's exceeds its parents'. */
export interface GraphCommit {
  readonly parents: readonly Oid[]
  readonly generation: number
}

/** Git's commit-graph file. It covers every ancestor of a commit that it covers. */
export class CommitGraph {
  readonly #table: OidTable
  readonly #rows: DataView
  readonly #edges: DataView

  /** Undefined for a file that is damaged or of another kind. It is only a cache, so that is no error. */
  static async parse(bytes: Uint8Array): Promise<CommitGraph | undefined> {
    if (!sameBytes(bytes.subarray(0, SIGNATURE.length), SIGNATURE) || bytes[7] !== 0) return undefined
    const pace = new Pace()
    const body = bytes.subarray(0, -OID_BYTES)
    if (!sameBytes(await fileChecksum(body, pace), bytes.subarray(-OID_BYTES))) return undefined
    const table = OidTable.parse(chunkOf(body, 'OIDF'), chunkOf(body, 'OIDL'))
    const rows = chunkOf(body, 'CDAT')
    if (!table || rows.length !== table.count * ROW_BYTES) return undefined
    const graph = new CommitGraph(table, viewOf(rows), viewOf(chunkOf(body, 'EDGE')))
    for (let position = 0; position < table.count; position++) {
      if (!graph.#isSound(position)) return undefined
      if (position % 256 === 0) await pace.breathe()
    }
    return graph
  }

  private constructor(table: OidTable, rows: DataView, edges: DataView) {
    this.#table = table
    this.#rows = rows
    this.#edges = edges
  }

  get(oid: Oid): GraphCommit | undefined {
    const position = this.#table.positionOf(oid)
    if (position === undefined) return undefined
    const parents = this.#parents(position).map((parent) => this.#table.oidAt(parent))
    return { parents, generation: this.#generation(position) }
  }

  #isSound(position: number): boolean {
    let highest = 0
    for (const parent of this.#parents(position)) {
      if (parent >= this.#table.count) return false
      highest = Math.max(highest, this.#generation(parent))
    }
    return this.#generation(position) === highest + 1
  }

  #generation(position: number): number {
    return this.#rows.getUint32(position * ROW_BYTES + OID_BYTES + 8) >>> 2
  }

  #parents(position: number): number[] {
    const first = this.#rows.getUint32(position * ROW_BYTES + OID_BYTES)
    const second = this.#rows.getUint32(position * ROW_BYTES + OID_BYTES + 4)
    if (first === NO_PARENT) return []
    if (second < EDGE) return second === NO_PARENT ? [first] : [first, second]
    const parents = [first]
    for (let at = (second - EDGE) * 4; at + 4 <= this.#edges.byteLength; at += 4) {
      const edge = this.#edges.getUint32(at)
      parents.push(edge % EDGE)
      if (edge >= EDGE) return parents
    }
    // The list has no end, which `#isSound` takes for a parent out of range.
    return [NO_PARENT]
  }
}

/** Empty if there is no such chunk. */
function chunkOf(body: Uint8Array, name: string): Uint8Array {
  const end = Math.min(HEADER_BYTES + ((body[6] ?? 0) + 1) * CHUNK_ROW_BYTES, body.length)
  for (let at = HEADER_BYTES; at + 2 * CHUNK_ROW_BYTES <= end; at += CHUNK_ROW_BYTES) {
    if (toText(body.subarray(at, at + 4)) !== name) continue
    const offset = (row: number) => Number(viewOf(body).getBigUint64(row + 4))
    return body.subarray(offset(at), offset(at + CHUNK_ROW_BYTES))
  }
  return new Uint8Array(0)
}

export interface GraphRow {
  readonly oid: Oid
  readonly tree: Oid
  readonly parents: readonly Oid[]
  /** The committer's time. */
  readonly seconds: number
}

/** `commits` has parents before their children, and lacks none of them. */
export async function writeCommitGraph(commits: readonly GraphRow[], pace = new Pace()): Promise<Uint8Array> {
  const edgeCount = commits.reduce((sum, { parents }) => sum + (parents.length > 2 ? parents.length - 1 : 0), 0)
  const sizes = { OIDF: FANOUT_BYTES, OIDL: commits.length * OID_BYTES, CDAT: commits.length * ROW_BYTES }
  const file = emptyFile(Object.entries(edgeCount > 0 ? { ...sizes, EDGE: edgeCount * 4 } : sizes))
  const tableAt = chunkOf(file, 'OIDF').byteOffset
  const sorted = await writeOidTable(commits, file.subarray(tableAt), pace)
  const positions = new Map(sorted.map(({ oid }, position) => [oid, position]))
  const generations = new Map<Oid, number>()
  for (const { oid, parents } of commits) {
    generations.set(oid, 1 + parents.reduce((highest, parent) => Math.max(highest, generations.get(parent) ?? 0), 0))
    if (pace.due) await pace.breathe()
  }

  const rows = chunkOf(file, 'CDAT')
  const view = viewOf(rows)
  const edges = viewOf(chunkOf(file, 'EDGE'))
  let edge = 0
  for (const [position, commit] of sorted.entries()) {
    const parents = commit.parents.map((parent) => positions.get(parent) as number)
    const generation = generations.get(commit.oid) as number
    fromHex(commit.tree, rows, position * ROW_BYTES)
    const at = position * ROW_BYTES + OID_BYTES
    view.setUint32(at, parents[0] ?? NO_PARENT)
    view.setUint32(at + 4, parents.length > 2 ? EDGE + edge : (parents[1] ?? NO_PARENT))
    view.setUint32(at + 8, generation * 4 + (Math.floor(commit.seconds / 2 ** 32) & 3))
    view.setUint32(at + 12, commit.seconds)
    for (let i = 1; parents.length > 2 && i < parents.length; i++) {
      edges.setUint32(4 * edge++, (parents[i] as number) + (i === parents.length - 1 ? EDGE : 0))
    }
    if (pace.due) await pace.breathe()
  }
  file.set(await fileChecksum(file.subarray(0, -OID_BYTES), pace), file.length - OID_BYTES)
  return file
}

/** A header and a table of contents, with room for the chunks and the checksum. */
function emptyFile(chunks: readonly [name: string, size: number][]): Uint8Array {
  let offset = HEADER_BYTES + (chunks.length + 1) * CHUNK_ROW_BYTES
  const file = new Uint8Array(chunks.reduce((sum, [, size]) => sum + size, offset + OID_BYTES))
  file.set([...SIGNATURE, chunks.length])
  for (const [row, [name, size]] of [...chunks, ['', 0] as const].entries()) {
    const at = HEADER_BYTES + row * CHUNK_ROW_BYTES
    file.set(toBytes(name), at)
    viewOf(file).setBigUint64(at + 4, BigInt(offset))
    offset += size
  }
  return file
}
