import { OffshootError } from '../../api/error.ts'
import { checkLimit } from '../primitives/limits.ts'
import { parseCommit } from './commit.ts'
import { EMPTY_TREE, type NewObject, type ObjectSource, type ObjectType, type Oid } from './object.ts'
import { linksAdded } from './tree-scan.ts'

export interface OutgoingOptions {
  /** Commits whose parents are missing here. They are sent with their whole trees. */
  readonly shallow?: ReadonlySet<Oid>
}

/** The content of an object that must exist. */
export async function readContent(source: ObjectSource, oid: Oid, type: ObjectType): Promise<Uint8Array> {
  if (oid === EMPTY_TREE && type === 'tree') return new Uint8Array(0)
  const object = await source.read(oid)
  if (object?.type === type) return object.bytes
  const fault = object ? `is a ${object.type}, not a ${type}` : `(a ${type}) is missing`
  throw new OffshootError('CORRUPT', `The git object ${oid} ${fault}.`, { oid })
}

/**
 * `commits`, which lists children first, and the objects that they add to their parents. Each `base` is the previous
 * version at the same path, which either came earlier or belongs to a parent that is not among `commits`.
 */
export async function* outgoingObjects(
  source: ObjectSource,
  commits: readonly Oid[],
  { shallow }: OutgoingOptions = {},
): AsyncGenerator<NewObject> {
  const sent = new Set<Oid>()
  const load = async (oid: Oid, type: ObjectType) => ({ oid, bytes: await readContent(source, oid, type) })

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
    const bases = await Promise.all((shallow?.has(oid) ? [] : parents).map((parent) => load(parent, 'commit')))
    yield { oid, type: 'commit', bytes, base: bases[0] }
    yield* added(tree, 'tree', [...new Set(bases.map((base) => parseCommit(base.bytes).tree))], 1)
  }
}
