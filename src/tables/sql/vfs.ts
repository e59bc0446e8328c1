import { OffshootError } from '../../api/error.ts'
import type { Heap } from './native.ts'

/** What SQLite keeps a database in. It writes whole pages, and no read spans two. */
export interface DatabaseFile {
  readonly size: number
  /** Throws if the bytes are lost, which fails the statement. */
  read(into: Uint8Array, at: number): void
  write(page: Uint8Array, at: number): void
  truncate(size: number): void
}

const OK = 0
const NOT_FOUND = 12
export const IO_ERROR = 10
const SHORT_READ = 522
/** Where `xOpen` lies in a `sqlite3_vfs`. */
const X_OPEN = 24

export const lostPage = () =>
  new OffshootError('STORAGE', "A page of SQLite's cache could not be read. It will be rebuilt from git: try again.")

/**
 * Lets SQLite open a `DatabaseFile`. sql.js does not export `sqlite3_vfs_register`, so the default VFS is lent another
 * `xOpen` for the moment of opening. With the journal in memory, SQLite opens no other file for that database.
 */
export class Vfs {
  readonly #heap: Heap
  readonly #vfs: number
  readonly #xOpen: number
  /** By the address of their `sqlite3_file`. */
  readonly #files = new Map<number, DatabaseFile>()
  #opening: DatabaseFile | undefined

  /** `connection` is any open `sqlite3`, whose first field is its VFS. */
  constructor(heap: Heap, connection: number) {
    const { c } = heap
    const method = (signature: string, body: (file: DatabaseFile, a: number, b: number, c: number) => unknown) =>
      c.addFunction((handle = 0, a = 0, b = 0, c = 0) => {
        try {
          return body(this.#files.get(handle) as DatabaseFile, Number(a), b, Number(c)) ?? OK
        } catch {
          return IO_ERROR
        }
      }, signature)
    const close = c.addFunction((handle = 0) => Number(!this.#files.delete(handle)), 'ii')
    const read = method('iiiij', (file, pointer, length, at) => {
      const into = heap.view(pointer, length)
      if (at < file.size) return file.read(into, at)
      into.fill(0)
      return SHORT_READ
    })
    const write = method('iiiij', (file, pointer, length, at) => file.write(heap.view(pointer, length), at))
    const truncate = method('iij', (file, size) => file.truncate(size))
    const size = method('iii', (file, out) => heap.setWords(out, file.size, file.size / 2 ** 32))
    const control = method('iiii', () => NOT_FOUND)
    const [ignore, none] = [method('iii', () => OK), method('ii', () => 0)]
    // Version 1 of `sqlite3_io_methods`. Syncing and the three locking methods do nothing.
    const table = [1, close, read, write, truncate, ignore, size, ignore, ignore, ignore, control, none, none]
    const methods = c._malloc(table.length * 4)
    heap.setWords(methods, ...table)

    this.#heap = heap
    this.#vfs = heap.pointerAt(connection)
    this.#xOpen = c.addFunction((_vfs, _name, handle = 0, flags = 0, outFlags = 0) => {
      this.#files.set(handle, this.#opening as DatabaseFile)
      heap.setWords(handle, methods)
      if (outFlags) heap.setWords(outFlags, flags)
      return OK
    }, 'iiiiii')
  }

  /** The database that `open` opens is kept in `file`. */
  using<T>(file: DatabaseFile, open: () => T): T {
    const usual = this.#heap.pointerAt(this.#vfs + X_OPEN)
    this.#opening = file
    this.#heap.setWords(this.#vfs + X_OPEN, this.#xOpen)
    try {
      return open()
    } finally {
      this.#heap.setWords(this.#vfs + X_OPEN, usual)
      this.#opening = undefined
    }
  }
}
