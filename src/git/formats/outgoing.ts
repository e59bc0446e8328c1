import { checkLimit, MB } from '../../primitives/limits.ts'
import { Lru } from '../../primitives/lru.ts'
import { parseCommit } from './commit.ts'
import type { NewObject, ObjectSource, ObjectType, Oid } from './object.ts'
import { readContent } from './read-content.ts'
import { linksAdded } from './tree-scan.ts'

/**
 * `commits`, which lists children first, and the objects that they add to their parents. Each `base` is the previous
 * version at the same path, which either came earlier or belongs to a parent that is not among `commits`.
 */
export async function* outgoingObjects(source: ObjectSource, commits: readonly Oid[]): AsyncGenerator<NewObject> {
  const sent = new Set<Oid>()
  /** Most objects are needed again soon, as the base of the next version. */
  const recent = new Lru<Oid, { type: ObjectType; bytes: Uint8Array }>(8 * MB)
  async function load(oid: Oid, type: ObjectType) {
    const known = recent.get(oid)
    if (known?.type === type) return { oid, bytes: known.bytes }
    const bytes = await readContent(source, oid, type)
    recent.set(oid, { type, bytes }, 200 + bytes.length)
    return { oid, bytes }
  }

  /** `before` is what each parent has at this path. */
  async function* added(oid: Oid, type: 'tree' | 'blob', before: Oid[], depth: number): AsyncGenerator<NewObject> {
    if (sent.has(oid) || before.includes(oid)) return
    sent.add(oid)
    const { bytes } = await load(oid, type)
    const bases = await Promise.all((type === 'tree' ? before : before.slice(0, 1)).map((old) => load(old, type)))
    // A receiver need not have stored the empty tree.
    yield { oid, type, bytes, base: bases.find((base) => base.bytes.length > 0) }
    if (type === 'blob') return
    checkLimit('treeDepth', depth, 'The depth of a git tree')
    const others = bases.slice(1).map((base) => new Map(linksAdded(bytes, base.bytes).map((link) => [link.oid, link])))
    for (const link of linksAdded(bytes, bases[0]?.bytes)) {
      const versions = [link, ...others.map((links) => links.get(link.oid))]
      if (versions.includes(undefined)) continue
      const previous = new Set(versions.flatMap((version) => version?.previous ?? []))
      yield* added(link.oid, link.type, [...previous], depth + 1)
    }
  }

  for (const oid of commits.toReversed()) {
    const { bytes } = await load(oid, 'commit')
    const { tree, parents } = parseCommit(bytes)
    const bases = await Promise.all(parents.map((parent) => load(parent, 'commit')))
    yield { oid, type: 'commit', bytes, base: bases[0] }
    yield* added(tree, 'tree', [...new Set(bases.map((base) => parseCommit(base.bytes).tree))], 1)
  }
}
