import { Lru } from '../primitives/lru.ts'
import { Serial } from '../primitives/serial.ts'
import { node } from './builtins.ts'
import { gitEnvironment, runGit } from './native-git.ts'
import { refFiles } from './ref-files.ts'

/** A repository is packed when it has about this many loose objects, or this many packs. */
const LOOSE_OBJECTS = 1024
const PACKS = 50
const PACK_AT_MOST_EVERY_MS = 600_000
const MEASURE_EVERY_MS = 60_000
/** Git holds a ref's lock for milliseconds. */
const DEAD_LOCK_MS = 60_000

/** Keeps repositories small and quick, one at a time and in the background, and knows their sizes. */
export class Upkeep {
  readonly #stopping: AbortSignal | undefined
  readonly #packing = new Serial()
  readonly #packedAt = new Lru<string, number>(100_000)
  /** As last measured, with the pushes since. */
  readonly #sizes = new Lru<string, { bytes: number; at: number }>(100_000)

  constructor(stopping: AbortSignal | undefined) {
    this.#stopping = stopping
  }

  afterPush(path: string, bytes: number): void {
    const size = this.#sizes.get(path)
    if (size) size.bytes += bytes
    // As git does, it takes one of the 256 folders of loose objects as a sample. A pack is two or three files.
    const count = (folder: string) => node.fs.readdir(node.path.join(path, 'objects', folder)).catch(() => [])
    void Promise.all([count('17'), count('pack')]).then(([loose, packs]) => {
      const isDue = loose.length * 256 > LOOSE_OBJECTS || packs.filter((name) => name.endsWith('.pack')).length > PACKS
      if (isDue) void this.#pack(path)
    })
  }

  /** Whether `bytes` more keep the repository within `max`. Before it says no, it packs what it can. */
  async fits(path: string, bytes: number, max: number): Promise<boolean> {
    const known = this.#sizes.get(path)
    if (known && performance.now() - known.at < MEASURE_EVERY_MS && known.bytes + bytes < max / 2) return true
    if ((await this.#measure(path)) + bytes <= max) return true
    return bytes <= max && (await this.#pack(path)) && (await this.#measure(path)) + bytes <= max
  }

  async #measure(path: string): Promise<number> {
    const counts = await runGit(path, '--git-dir=.', 'count-objects', '-v')
    const kilobytes = [...counts.matchAll(/^size(?:-pack)?: (\d+)/gm)].reduce((sum, [, n]) => sum + Number(n), 0)
    return this.#sizes.set(path, { bytes: kilobytes * 1024, at: performance.now() }).bytes
  }

  /** `git gc` is safe beside pushes, and so is stopping it. False if it is too soon for another. */
  async #pack(path: string): Promise<boolean> {
    if (performance.now() - (this.#packedAt.get(path) ?? -Infinity) < PACK_AT_MOST_EVERY_MS) return false
    this.#packedAt.set(path, performance.now())
    const args = ['--git-dir', path, '-c', 'pack.threads=1', 'gc', '--quiet']
    const options = { env: gitEnvironment(), stdio: 'ignore', signal: this.#stopping } as const
    const gc = () =>
      new Promise((resolve) => node.childProcess.spawn('git', args, options).once('exit', resolve).on('error', resolve))
    await this.#packing.run(gc)
    return true
  }
}

/** A git that was killed while it moved a ref leaves a lock, which would refuse every later push to that ref. */
export function removeDeadLocks(repository: string): void {
  for (const name of [
    'HEAD.lock',
    'packed-refs.lock',
    ...refFiles(repository).filter((file) => file.endsWith('.lock')),
  ]) {
    const file = node.path.join(repository, name)
    const lockedAt = node.fsSync.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Infinity
    if (Date.now() - lockedAt > DEAD_LOCK_MS) node.fsSync.rmSync(file, { force: true })
  }
}
