import { OffshootError } from '../../api/error.ts'
import { toText } from '../../primitives/bytes.ts'
import { checkLimit, MB } from '../../primitives/limits.ts'
import { Lru } from '../../primitives/lru.ts'
import { Pace } from '../../primitives/pace.ts'
import { parseCommit, parseTagTarget } from './commit.ts'
import { type GraphRow, writeCommitGraph } from './commit-graph.ts'
import type { NewObject, ObjectSource, ObjectType, Oid } from './object.ts'
import type { IndexedPack } from './pack-format.ts'
import { writePack } from './pack-writer.ts'
import { readContent } from './read-content.ts'
import { linksAdded } from './tree-scan.ts'

const CACHE_BYTES = 8 * MB

export interface Repacked {
  readonly files: IndexedPack
  /** Undefined for a history that is shallow or empty, for which git writes none either. */
  readonly commitGraph: Uint8Array | undefined
}

/**
 * Packs everything that `tips` reach. The commits come first, then the tips' trees and files, then older versions,
 * each as a delta on the next newer one at its path.
 */
export async function repack(source: ObjectSource, tips: readonly Oid[], shallow: ReadonlySet<Oid>): Promise<Repacked> {
  const walk = new Reachable(source, shallow)
  const files = await writePack(walk.from(tips))
  return { files, commitGraph: await walk.commitGraph() }
}

/** As `repack`, into packs of about `bytes` each, so that memory need hold only one. Returns the commit-graph. */
export async function repackInParts(
  source: ObjectSource,
  { tips, shallow, bytes }: { tips: readonly Oid[]; shallow: ReadonlySet<Oid>; bytes: number },
  take: (pack: IndexedPack) => Promise<void>,
): Promise<Repacked['commitGraph']> {
  const walk = new Reachable(source, shallow)
  const objects = walk.from(tips)
  let next = await objects.next()
  async function* rest() {
    while (!next.done) {
      const { value } = next
      next = await objects.next()
      yield value
    }
  }
  while (!next.done) await take(await writePack(rest(), { bytes }))
  return walk.commitGraph()
}

class Reachable {
  /** Parents before their children. */
  readonly commits: GraphRow[] = []
  readonly #source: ObjectSource
  readonly #shallow: ReadonlySet<Oid>
  readonly #seen = new Set<Oid>()
  /** The version that was listed last at each path. */
  readonly #latest = new Map<string, Oid>()
  readonly #contents = new Lru<Oid, Uint8Array>(CACHE_BYTES)
  readonly #pace = new Pace()

  constructor(source: ObjectSource, shallow: ReadonlySet<Oid>) {
    this.#source = source
    this.#shallow = shallow
  }

  async commitGraph(): Promise<Repacked['commitGraph']> {
    return this.#shallow.size === 0 && this.commits.length > 0 ? writeCommitGraph(this.commits) : undefined
  }

  async *from(tips: readonly Oid[]): AsyncGenerator<NewObject> {
    const targets = new Set(tips)
    for (const oid of targets) {
      const object = await this.#source.read(oid)
      if (!object) throw new OffshootError('CORRUPT', `The git object ${oid}, which a ref names, is missing.`, { oid })
      if (object.type === 'commit') yield* this.#history(oid)
      else if (object.type === 'tag') {
        yield { oid, ...object }
        targets.add(parseTagTarget(object.bytes))
      } else yield* this.#content(oid, object.type, oid, 1)
    }
    for (const { oid, tree } of this.commits) if (targets.has(oid)) yield* this.#content(tree, 'tree', '', 1)
    for (const { tree } of this.commits.toReversed()) yield* this.#content(tree, 'tree', '', 1)
  }

  async *#history(tip: Oid): AsyncGenerator<NewObject> {
    const stack: (Oid | GraphRow)[] = [tip]
    for (let next = stack.pop(); next; next = stack.pop()) {
      if (typeof next !== 'string') this.commits.push(next)
      else if (!this.#seen.has(next)) {
        const object = await this.#take(next, 'commit', '')
        const { tree, parents, committer } = parseCommit(object.bytes)
        stack.push({ oid: next, tree, parents, seconds: committer.seconds })
        if (!this.#shallow.has(next)) for (const parent of parents.toReversed()) stack.push(parent)
        yield object
      }
    }
  }

  async *#content(oid: Oid, type: 'tree' | 'blob', path: string, depth: number): AsyncGenerator<NewObject> {
    if (this.#pace.due) await this.#pace.breathe()
    if (this.#seen.has(oid)) return
    const object = await this.#take(oid, type, path)
    yield object
    if (type === 'blob') return
    checkLimit('treeDepth', depth, 'The depth of a git tree')
    // The base's entries were all listed when the base was.
    for (const link of linksAdded(object.bytes, object.base?.bytes)) {
      yield* this.#content(link.oid, link.type, `${path}/${toText(link.name)}`, depth + 1)
    }
  }

  async #take(oid: Oid, type: ObjectType, path: string): Promise<NewObject> {
    const key = `${type} ${path}`
    const latest = this.#latest.get(key)
    const base = latest === undefined ? undefined : { oid: latest, bytes: await this.#read(latest, type) }
    this.#seen.add(oid)
    this.#latest.set(key, oid)
    if (latest) this.#contents.delete(latest)
    const bytes = await this.#read(oid, type)
    this.#contents.set(oid, bytes, 200 + bytes.length)
    return { oid, type, bytes, base }
  }

  async #read(oid: Oid, type: ObjectType): Promise<Uint8Array> {
    return this.#contents.get(oid) ?? readContent(this.#source, oid, type)
  }
}
