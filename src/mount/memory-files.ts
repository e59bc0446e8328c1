import { toBytes } from '../primitives/bytes.ts'

interface Stamp {
  readonly mode: number
  readonly ino: number
  readonly mtimeMs: number
}
type Folder = Stamp & { readonly type: 'dir'; readonly entries: Map<string, Entry> }
type Entry = Folder | (Stamp & { readonly type: 'file' | 'symlink'; readonly bytes: Uint8Array })

export const fsError = (code: string, detail: string): Error => Object.assign(new Error(`${code}: ${detail}`), { code })

const stepsOf = (path: string) => path.split('/').filter((step) => step !== '' && step !== '.')

/** A tree of files in memory, with the errors of Node's `fs`. Links are kept, and never followed. */
export class MemoryFiles {
  #writes = 0
  readonly #root: Folder = { type: 'dir', entries: new Map(), ...this.#stamp(0o777) }

  find(path: string): Entry | undefined {
    let entry: Entry | undefined = this.#root
    for (const step of stepsOf(path)) entry = entry?.type === 'dir' ? entry.entries.get(step) : undefined
    return entry
  }

  stat(path: string) {
    const entry = this.#existing(path)
    const { type, mode, ino, mtimeMs } = entry
    return { type, mode, ino, mtimeMs, size: entry.type === 'dir' ? 0 : entry.bytes.length }
  }

  read(path: string): Uint8Array {
    const entry = this.#existing(path)
    if (entry.type === 'dir') throw fsError('EISDIR', path)
    return entry.bytes.slice()
  }

  list(path: string): string[] {
    return [...this.#folder(path).entries.keys()].sort()
  }

  write(path: string, data: Uint8Array | string, mode?: number, type: 'file' | 'symlink' = 'file'): void {
    const old = this.find(path)
    if (old?.type === 'dir') throw fsError('EISDIR', path)
    const bytes = typeof data === 'string' ? toBytes(data) : new Uint8Array(data)
    this.#set(path, { type, bytes, ...this.#stamp(mode ?? old?.mode ?? 0o666) })
  }

  mkdir(path: string): void {
    if (this.find(path)) throw fsError('EEXIST', path)
    this.#set(path, { type: 'dir', entries: new Map(), ...this.#stamp(0o777) })
  }

  unlink(path: string): void {
    if (this.#existing(path).type === 'dir') throw fsError('EISDIR', path)
    this.#set(path, undefined)
  }

  rmdir(path: string): void {
    if (this.#folder(path).entries.size > 0) throw fsError('ENOTEMPTY', path)
    this.#set(path, undefined)
  }

  rename(from: string, to: string): void {
    const entry = this.#existing(from)
    if (from === to) return
    if (to.startsWith(`${from}/`)) throw fsError('EINVAL', to)
    if (this.find(to)?.type === 'dir') this.rmdir(to)
    this.#set(to, entry)
    this.#set(from, undefined)
  }

  /** The paths of all the files under a folder, from there. */
  filesUnder(path: string): string[] {
    if (this.find(path)?.type !== 'dir') return []
    return this.list(path).flatMap((name) =>
      this.find(`${path}/${name}`)?.type === 'dir'
        ? this.filesUnder(`${path}/${name}`).map((inner) => `${name}/${inner}`)
        : name,
    )
  }

  clear(): void {
    this.#root.entries.clear()
  }

  /** Each write has an inode of its own, so git sees an edit of the same size in the same millisecond. */
  #stamp(mode: number): Stamp {
    return { mode, ino: ++this.#writes, mtimeMs: Date.now() }
  }

  #existing(path: string): Entry {
    const entry = this.find(path)
    if (!entry) throw fsError('ENOENT', path)
    return entry
  }

  #folder(path: string): Folder {
    const entry = this.#existing(path)
    if (entry.type !== 'dir') throw fsError('ENOTDIR', path)
    return entry
  }

  #set(path: string, entry: Entry | undefined): void {
    const steps = stepsOf(path)
    const name = steps.pop()
    if (name === undefined) throw fsError('EPERM', path)
    const { entries } = this.#folder(`/${steps.join('/')}`)
    if (entry) entries.set(name, entry)
    else entries.delete(name)
  }
}
