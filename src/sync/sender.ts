import { hasCode, OffshootError } from '../api/error.ts'
import type { NewObject, Oid } from '../git/formats/object.ts'
import { HEADS } from '../git/formats/ref-names.ts'
import { peel } from '../git/repo/objects.ts'
import { foldedInto, shortId } from '../git/repo/rewritten.ts'
import { isStamped } from '../git/repo/stamp.ts'
import { moveRefs } from '../git/storage/refs.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import { halves } from '../primitives/collections.ts'
import { entriesFor } from './audit/record.ts'
import { carrierOf, filesAddedBy } from './carrier.ts'
import { PARTS } from './protocol/link.ts'
import type { View } from './refs-view.ts'
import type { Remote } from './remote.ts'
import { missingCommits, type Upload, type Uploaded } from './upload.ts'

type Publish = (view: View, what: Upload) => Promise<Uploaded>

/** No limit on a body is this low, so a smaller push that breaks off has another cause. */
const SURELY_FITS = 64 * 1024
const ABANDONED_MS = 24 * 3_600_000

/** The branch that keeps a head which a full disk stopped from being merged. */
export const unmergedRef = (head: Oid): string => `${HEADS}unmerged/${head.slice(0, 12)}`

/**
 * Makes the pushes of one sync. One that is too large is halved until each part fits. A part moves the branch if it
 * continues it. Commits that came before a merge do not, so they wait under `PARTS` until the merge has gone. So
 * do the files of a commit that is too large by itself.
 */
export class Sender {
  readonly #remote: Remote
  readonly #publish: Publish
  #view: View
  /** A pack of several commits is halved without being sent, if it is near a size that was refused. */
  #hopeless = Number.POSITIVE_INFINITY
  readonly #sentAhead = new Set<Oid>()
  readonly #carriers = new Set<string>()

  constructor(remote: Remote, view: View, publish: Publish) {
    this.#remote = remote
    this.#view = view
    this.#publish = publish
  }

  async send(updates: readonly RefUpdate[]): Promise<void> {
    try {
      await this.#inParts(updates)
    } catch (error) {
      // After a race or a lost connection, the next sync builds on the parts. After a refusal, it has no use for them.
      if (error instanceof OffshootError && error.details.final) {
        await this.#drop((name, tip) => name.startsWith(PARTS) && this.#remote.host.storage.has(tip))
      }
      throw error
    } finally {
      await this.#drop((name) => this.#carriers.has(name))
    }
  }

  /** Removes from the remote the temporary refs whose commits `head` holds, and parts that were abandoned, or all `parts`. */
  tidy(head: Oid | undefined, { parts = false } = {}): Promise<void> {
    const { storage, history, objects, now } = this.#remote.host
    return this.#drop(async (name, tip) => {
      if (!name.startsWith(PARTS) && name !== unmergedRef(tip)) return false
      if (head && (await storage.has(tip)) && (await history.isAncestor(tip, head))) return true
      if (name.startsWith(PARTS)) return parts || Number.parseInt(name.slice(PARTS.length), 10) < now() - ABANDONED_MS
      // A squash or a prune may have folded it into another.
      for await (const oid of history.walk(head ? [head] : []))
        if (foldedInto(await objects.commit(oid)).includes(shortId(tip))) return true
      return false
    })
  }

  async #inParts(updates: readonly RefUpdate[]): Promise<void> {
    for (;;) {
      let bytes = 0
      const isHopeless = hopeless()
      const unsent = () => this.#unsent(updates)
      const divisible = this.#hopeless < Number.POSITIVE_INFINITY && (await unsent()).length > 1
      try {
        return await this.#push(updates, {
          onPacked: (size) => {
            bytes = size
            if (divisible && size >= this.#hopeless) throw isHopeless
          },
        })
      } catch (error) {
        if (!mayBeTooLarge(error, bytes)) throw error
        if (error !== isHopeless && bytes > 0) this.#hopeless = Math.min(this.#hopeless, bytes * 0.75)
        const commits = await unsent()
        if (commits.length > 1) {
          await this.#inParts([await this.#updateFor(commits[commits.length >> 1] as Oid, updates)])
          continue
        }
        const [commit] = commits
        if (!commit) throw error
        const files = (await filesAddedBy(this.#remote.host, commit)).filter(({ oid }) => !this.#sentAhead.has(oid))
        if (files.length < 2) throw await this.#cannotFit(error, commit, bytes)
        for (const half of halves(files)) await this.#sendAhead(commit, half)
      }
    }
  }

  async #sendAhead(commit: Oid, files: readonly NewObject[]): Promise<void> {
    const { oid, objects } = await carrierOf(this.#remote.host, commit, files)
    const update = this.#waiting(oid)
    let bytes = 0
    const onPacked = (size: number) => {
      bytes = size
      if (files.length > 1 && size >= this.#hopeless) throw hopeless()
    }
    try {
      await this.#push([update], { unstored: objects, isCarrier: true, onPacked })
      this.#carriers.add(update.name)
      for (const file of files) this.#sentAhead.add(file.oid)
    } catch (error) {
      if (!mayBeTooLarge(error, bytes)) throw error
      if (files.length === 1) throw await this.#cannotFit(error, commit, bytes)
      if (bytes < this.#hopeless) this.#hopeless = bytes * 0.75
      for (const half of halves(files)) await this.#sendAhead(commit, half)
    }
  }

  async #unsent(updates: readonly RefUpdate[]): Promise<Oid[]> {
    const tips = await Promise.all(updates.flatMap(({ to }) => (to ? peel(this.#remote.host.objects, to) : [])))
    return missingCommits(this.#remote, this.#view, tips)
  }

  /** Where a part goes. A commit made by hand may be one that a later commit corrects, so devices never see it as a tip. */
  async #updateFor(part: Oid, [update]: readonly RefUpdate[]): Promise<RefUpdate> {
    const { history, objects } = this.#remote.host
    if (update?.name.startsWith(HEADS) && isStamped(await objects.commit(part))) {
      const from = this.#view.remote.get(update.name) ?? null
      if (!from || (await history.isAncestor(from, part))) return { name: update.name, from, to: part }
    }
    return this.#waiting(part)
  }

  #waiting(part: Oid): RefUpdate {
    return { name: `${PARTS}${Math.floor(this.#remote.host.now())}-${part.slice(0, 12)}`, from: null, to: part }
  }

  async #push(wanted: readonly RefUpdate[], more?: Partial<Upload>): Promise<void> {
    // An earlier part may have moved the ref.
    const updates = wanted.map((update) => ({ ...update, from: this.#view.remote.get(update.name) ?? null }))
    const recorded = updates.filter(({ name }) => !name.startsWith(PARTS))
    const log = recorded.length > 0 ? await entriesFor(this.#remote, this.#view, recorded) : undefined
    const moves = updates.filter(({ from, to }) => from !== to)
    if (moves.length === 0 && !log) return
    const sent = await this.#publish(this.#view, { updates: moves, log, sentAhead: this.#sentAhead, ...more })
    this.#view = { local: this.#view.local, remote: moveRefs(this.#view.remote, sent.updates) }
  }

  /** A ref that cannot be removed does no harm, so a failure here is not the sync's. */
  async #drop(isDone: (name: string, tip: Oid) => boolean | Promise<boolean>): Promise<void> {
    try {
      const updates: RefUpdate[] = []
      for (const [name, from] of this.#view.remote) if (await isDone(name, from)) updates.push({ name, from, to: null })
      if (updates.length > 0) await this.#push(updates)
    } catch {
      // The next sync tries again.
    }
  }

  async #cannotFit(error: OffshootError, commit: Oid, bytes: number): Promise<OffshootError> {
    const [subject] = (await this.#remote.host.objects.commit(commit)).message.split('\n')
    const size = bytes > 0 ? `has a part of ${Math.ceil(bytes / 1000)} kB` : 'has a part that is too large'
    const cause = `The commit ${commit.slice(0, 7)} ("${this.#remote.link.http.quote(subject ?? '').slice(0, 80)}") ${size}`
    const advice = 'Raise the limit, or delete what it added and call squash()'
    const details = { ...error.details, commit, bytes, final: isTooLarge(error) }
    if (!details.final) {
      const message = `${error.message} ${cause}, which may be over a limit of the server's. ${advice}.`
      return new OffshootError(error.code, message, details, { cause: error })
    }
    return new OffshootError('LIMIT', `${cause}, which cannot be divided. ${advice}. ${error.message}`, details, {
      cause: error,
    })
  }
}

const hopeless = () => new OffshootError('LIMIT', 'The pack is too large to try.', { limit: 'packBytes' })

const mayBeTooLarge = (error: unknown, bytes: number): error is OffshootError =>
  isTooLarge(error) || (bytes > SURELY_FITS && brokeOff(error))

/** HTTP says it with 413, and git with `receive.maxInputSize` in words. */
const isTooLarge = (error: unknown): error is OffshootError =>
  (hasCode(error, 'LIMIT') && (error.details.status === 413 || error.details.limit === 'packBytes')) ||
  (hasCode(error, 'REJECTED', 'NETWORK') && /pack exceeds|pack (is )?too large/i.test(error.message))

/**
 * The server answers, but did not take this push. A 413 looks so from a page if it lacks CORS headers, as nginx's does,
 * and from anywhere if the server hangs up on the rest of the body.
 */
const brokeOff = (error: unknown): error is OffshootError =>
  hasCode(error, 'NETWORK') &&
  !error.details.uncertain &&
  (error.details.unreachable === true || error.details.status === 504)
