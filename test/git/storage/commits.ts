import { encodeCommit, parseCommit } from '../../../src/git/formats/commit.ts'
import { hashObject } from '../../../src/git/formats/object.ts'
import { FILE, FOLDER, Tree } from '../../../src/git/formats/tree.ts'
import { sameBytes, toBytes, toText } from '../../../src/primitives/bytes.ts'
import { same } from './assert.ts'

export const MAIN = 'refs/heads/main'
const ANN = { name: 'Ann', email: 'ann@example.com', seconds: 1_700_000_000 }
const PADDING = 'the same in every version of this file\n'.repeat(20)

const newObject = (type, bytes, base) => ({ oid: hashObject(type, bytes), type, bytes, base })
export const blob = (text) => newObject('blob', toBytes(text))

/** Bytes that do not compress, and are the same on every run. */
export function noise(size, seed = 1) {
  const bytes = new Uint8Array(size)
  for (let at = 0, state = seed; at < size; at++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0
    bytes[at] = state >>> 24
  }
  return bytes
}

/** A commit on `parent` that sets files by path (null deletes one), with its new objects. */
export async function commit(source, parent, files) {
  const objects = []
  const load = async (oid) => oid && { oid, bytes: (await source.read(oid)).bytes }
  const add = (type, bytes, base) => objects[objects.push(newObject(type, bytes, base)) - 1].oid
  async function edit(oid, changes) {
    const base = await load(oid)
    const tree = base ? Tree.parse(base.bytes) : Tree.empty
    const edits = new Map()
    for (const name of new Set(changes.map(([path]) => path[0]))) {
      const own = changes.filter(([path]) => path[0] === name)
      const below = own.filter(([path]) => path.length > 1).map(([path, value]) => [path.slice(1), value])
      const content = own.find(([path]) => path.length === 1)?.[1] ?? null
      const old = (mode) => (tree.get(name)?.mode === mode ? tree.get(name).oid : undefined)
      const folder = below.length > 0 && (await edit(old(FOLDER), below))
      if (folder) edits.set(name, { mode: FOLDER, name, oid: folder })
      else if (content === null) edits.set(name, null)
      else {
        const value = content.mode ? content.text : content
        const bytes = typeof value === 'string' ? toBytes(value) : value
        edits.set(name, { mode: content.mode ?? FILE, name, oid: add('blob', bytes, await load(old(FILE))) })
      }
    }
    const { bytes } = tree.with(edits)
    return bytes.length > 0 ? add('tree', bytes, base) : undefined
  }
  const root = parent ? parseCommit((await source.read(parent)).bytes).tree : undefined
  const changes = Object.entries(files).map(([path, value]) => [path.split('/'), value])
  const tree = await edit(root, changes)
  const fields = { tree, parents: parent ? [parent] : [], author: ANN, committer: ANN, headers: {}, message: 'Edit' }
  return { oid: add('commit', encodeCommit(fields)), objects }
}

/** The batch that adds a commit to a branch. */
export async function batchFor(storage, files, name = MAIN) {
  const from = storage.refs.get(name) ?? null
  const { oid, objects } = await commit(storage, from, files)
  return { objects, refs: [{ name, from, to: oid }] }
}

export async function save(storage, files, name = MAIN) {
  const batch = await batchFor(storage, files, name)
  await storage.write(batch)
  return batch
}

export const counterFile = (count) => ({ 'tables/counter': `${PADDING}${count}` })

export async function counterOf(storage, name = MAIN) {
  const tip = storage.refs.get(name)
  if (!tip) return 0
  const child = async (oid, entry) => Tree.parse((await storage.read(oid)).bytes).get(entry).oid
  const root = parseCommit((await storage.read(tip)).bytes).tree
  const file = await storage.read(await child(await child(root, 'tables'), 'counter'))
  return Number(toText(file.bytes).slice(PADDING.length))
}

/** Adds 1 to the counter, again if another writer was first. */
export async function increment(storage, name = MAIN) {
  for (;;) {
    const from = storage.refs.get(name) ?? null
    const count = await counterOf(storage, name)
    const { oid, objects } = await commit(storage, from, counterFile(count + 1))
    try {
      return await storage.write({ objects, refs: [{ name, from, to: oid }] })
    } catch (error) {
      if (error.code !== 'CONFLICT' || !error.details.ref) throw error
    }
  }
}

export async function expectStored(storage, objects) {
  for (const { oid, type, bytes } of objects) {
    const found = await storage.read(oid)
    same(found?.type === type && sameBytes(found.bytes, bytes), true, `that ${oid} is read back`)
  }
}

/** Throws unless all that the refs reach is stored, and `check` finds nothing. */
export async function expectWhole(storage) {
  await storage.refresh()
  const reached = new Set(storage.refs.values())
  for (const oid of reached) {
    const object = await storage.read(oid)
    same(object && hashObject(object.type, object.bytes), oid, 'the id of a reachable object')
    if (object.type === 'tree') for (const entry of Tree.parse(object.bytes).entries) reached.add(entry.oid)
    if (object.type !== 'commit') continue
    const { tree, parents } = parseCommit(object.bytes)
    for (const link of [tree, ...(storage.shallow.has(oid) ? [] : parents)]) reached.add(link)
  }
  same(await storage.check(), [], 'the problems')
}
