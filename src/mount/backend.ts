import { unzlibSync, zlibSync } from 'fflate'
import { OffshootError } from '../api/error.ts'
import { type Commit, parseCommit } from '../git/formats/commit.ts'
import { isOid, type Oid } from '../git/formats/object.ts'
import { HEADS, REMOTES, TAGS } from '../git/formats/ref-names.ts'
import { concat, toBytes, toText } from '../primitives/bytes.ts'
import { Checkouts } from './checkouts.ts'
import { fsError, MemoryFiles } from './memory-files.ts'
import type { Call } from './store-calls.ts'

export const DIR = '/store'
export const GITDIR = `${DIR}/.git`

const inGit = (path: string) => (path.startsWith(`${GITDIR}/`) ? path.slice(GITDIR.length + 1) : '')
const objectAt = (path: string) => /^objects\/([0-9a-f]{2})\/([0-9a-f]{38})$/.exec(inGit(path))?.slice(1).join('')
const pathOf = (oid: Oid) => `${GITDIR}/objects/${oid.slice(0, 2)}/${oid.slice(2)}`
const isFromStore = (path: string) => ['packed-refs', 'shallow'].includes(inGit(path))

/**
 * A lightning-fs backend that lays files in memory over the store. The store's objects appear as loose objects and its
 * refs as `packed-refs`, both read on demand. So a ref that git writes hides the store's, and no write reaches the store.
 */
export class StoreBackend {
  readonly #call: Call
  readonly #memory = new MemoryFiles()
  readonly #trees = new Map<Oid, Oid>()
  readonly #checkouts = new Checkouts((commit) => this.#treeOf(commit))
  #closed = false

  constructor(call: Call, head: string) {
    this.#call = call
    const folders = ['objects', 'objects/pack', 'refs', 'refs/heads', 'refs/tags'].map((name) => `${GITDIR}/${name}`)
    for (const folder of [DIR, GITDIR, ...folders]) this.#files.mkdir(folder)
    this.#files.write(`${GITDIR}/HEAD`, `${head}\n`)
    this.#files.write(`${GITDIR}/config`, '[core]\n\trepositoryformatversion = 0\n\tfilemode = false\n\tbare = false\n')
  }

  get #files(): MemoryFiles {
    if (this.#closed) throw new OffshootError('CLOSED', 'This repository was closed. Call mount() again to use it.')
    return this.#memory
  }

  /** The full name of a branch, or a commit's id. */
  get head(): string {
    return this.#text('HEAD').replace(/^ref: /, '')
  }

  /** The branches that git has written, and their commits. */
  writtenBranches(): [branch: string, tip: Oid][] {
    return this.#files.filesUnder(`${GITDIR}/${HEADS}`).map((name) => [name, this.#text(HEADS + name)])
  }

  /** Shows the store's branch again, unless git has moved its own past `tip`. */
  forgetBranch(branch: string, tip: Oid): void {
    const path = `${GITDIR}/${HEADS}${branch}`
    if (this.#files.find(path) && this.#text(HEADS + branch) === tip) this.#files.unlink(path)
  }

  close(): void {
    this.#closed = true
    this.#memory.clear()
  }

  async readFile(path: string, { encoding }: { encoding?: string | null } = {}): Promise<Uint8Array | string> {
    const bytes = (await this.#fromStore(path)) ?? this.#files.read(path)
    return /^utf-?8$/i.test(encoding ?? '') ? toText(bytes) : bytes
  }

  async writeFile(path: string, data: Uint8Array | string, { mode }: { mode?: number } = {}): Promise<void> {
    if (isFromStore(path)) throw fsError('EPERM', "the store's refs change only through apply(), or through db.")
    const name = inGit(path)
    if (name.startsWith(HEADS)) await this.#moveBranch(name, (typeof data === 'string' ? data : toText(data)).trim())
    this.#files.write(path, data, mode)
    if (name !== 'index') return
    for (const ref of await this.#checkouts.indexWritten(this.#files.read(path))) {
      await this.#call('keepHead', ref.slice(HEADS.length))
    }
  }

  async readdir(path: string): Promise<string[]> {
    const prefix = /^objects\/([0-9a-f]{2})$/.exec(inGit(path))?.[1]
    if (!prefix) return this.#files.list(path)
    const stored = (await this.#call('list', prefix)).map((oid) => oid.slice(2))
    return [...new Set([...stored, ...this.#files.filesUnder(path)])].sort()
  }

  async stat(path: string) {
    const bytes = await this.#fromStore(path)
    return bytes
      ? { type: 'file', mode: 0o444, size: bytes.length, ino: 0, mtimeMs: Date.now() }
      : this.#files.stat(path)
  }

  lstat = (path: string) => this.stat(path)
  mkdir = (path: string) => this.#files.mkdir(path)
  rmdir = (path: string) => this.#files.rmdir(path)
  unlink = (path: string) => this.#files.unlink(path)
  rename = (from: string, to: string) => this.#files.rename(from, to)
  readlink = (path: string) => toText(this.#files.read(path))
  symlink = (target: string, path: string) => this.#files.write(path, target, 0o120000, 'symlink')
  chmod = (path: string, mode: number) => this.#files.write(path, this.#files.read(path), mode)
  saveSuperblock(): void {}
  flush(): void {}

  #text(name: string): string {
    return toText(this.#files.read(`${GITDIR}/${name}`)).trim()
  }

  async #fromStore(path: string): Promise<Uint8Array | undefined> {
    if (this.#files.find(path)) return undefined
    const oid = objectAt(path)
    if (oid) {
      const object = await this.#call('read', oid)
      return (
        object && zlibSync(concat([toBytes(`${object.type} ${object.bytes.length}\0`), object.bytes]), { level: 0 })
      )
    }
    if (!isFromStore(path)) return undefined
    const { refs, shallow } = await this.#call('state')
    const lines = inGit(path) === 'shallow' ? shallow : this.#packedRefs(refs)
    return lines.length > 0 ? toBytes(`${lines.join('\n')}\n`) : undefined
  }

  /** While changes are staged, their branch stays at the commit that they were made to, which becomes their parent. */
  #packedRefs(refs: Record<string, Oid>): string[] {
    const { head } = this
    return Object.entries(refs)
      .filter(([ref]) => [HEADS, TAGS, REMOTES].some((prefix) => ref.startsWith(prefix)))
      .map(([ref, latest]) => {
        const held = ref === head ? this.#checkouts.stagedOn(ref) : undefined
        const isShown = ref.startsWith(HEADS) && !held && !this.#files.find(`${GITDIR}/${ref}`)
        if (isShown) this.#checkouts.show(ref, latest)
        return `${held ?? latest} ${ref}`
      })
  }

  async #moveBranch(ref: string, oid: string): Promise<void> {
    const commit = isOid(oid) ? await this.#commit(oid) : undefined
    if (!commit) return
    const { tree, parents } = commit
    const isNew = this.#files.find(pathOf(oid))
    if (isNew && this.#checkouts.undoesLaterWrites(ref, tree, parents[0])) {
      const cause =
        'Nothing is staged, and the store has moved since the checkout, so this commit would undo its writes'
      throw new OffshootError('CONFLICT', `${cause}. Run add or checkout first.`)
    }
    this.#checkouts.committed(ref, { commit: oid, tree })
  }

  async #commit(oid: Oid): Promise<Commit | undefined> {
    const loose = await this.readFile(pathOf(oid)).catch((error) => {
      if (error.code !== 'ENOENT') throw error
    })
    const object = loose ? unzlibSync(loose as Uint8Array) : undefined
    if (!object || toText(object.subarray(0, 7)) !== 'commit ') return undefined
    return parseCommit(object.subarray(object.indexOf(0) + 1))
  }

  async #treeOf(commit: Oid): Promise<Oid> {
    const tree = this.#trees.get(commit) ?? (await this.#commit(commit))?.tree ?? ''
    this.#trees.set(commit, tree)
    return tree
  }
}
