import { hasCode, messageOf, OffshootError } from '../../../api/error.ts'
import { Serial } from '../../../primitives/serial.ts'
import { checkLinks } from '../links.ts'
import { moveRefs, moveShallow } from '../refs.ts'
import { StaleRefError, type WriteSet } from '../storage.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { packObjects, toRecordObjects } from './encode-batch.ts'
import { chunkRange, type StagedFile, type StoredFile, toStoredPack } from './files.ts'
import type { Follower } from './follower.ts'
import { BASE_KEY, parseBase, randomId } from './layout.ts'
import { encodeRecord, type JournalRecord, type RecordHeader } from './record.ts'
import type { RepoState } from './repo-state.ts'
import type { PackInChunks } from './staging.ts'

interface Prepared {
  readonly seq: number
  readonly record: JournalRecord
  readonly value: Uint8Array
  readonly files: readonly StoredFile[]
  readonly staged: readonly StagedFile[]
}

/**
 * Appends batches to the journal. A record is prepared against one state and can only be stored under the number
 * that follows it, so whatever was checked of that state holds when the record is stored.
 */
export class JournalWriter {
  readonly #follower: Follower
  readonly #prunesAtOpen: number
  readonly #queue = new Serial()
  #id = randomId()

  constructor(follower: Follower) {
    this.#follower = follower
    this.#prunesAtOpen = follower.state.base.prunes
  }

  write(batch: WriteSet): Promise<void> {
    return this.#queue.run(() => this.#write(batch))
  }

  drained(): Promise<void> {
    return this.#queue.drained()
  }

  async #write(whole: WriteSet): Promise<void> {
    const follower = this.#follower
    let batch = whole
    for (let current = false; ; ) {
      let prepared: Prepared | undefined
      try {
        prepared = await follower.consistently((state) => this.#prepare(whole, batch, state))
      } catch (error) {
        if (current || !hasCode(error, 'CONFLICT', 'EXISTS')) throw error
        await follower.catchUp()
        current = true
        continue
      }
      if (!prepared) batch = await packObjects(batch)
      else if (await this.#store(prepared)) return
    }
  }

  /** `batch` is `whole`, perhaps with its objects packed. Undefined asks for that. */
  async #prepare(whole: WriteSet, batch: WriteSet, state: RepoState): Promise<Prepared | undefined> {
    const seq = state.seq + 1
    moveRefs(state.refs, batch.refs)
    if (state.base.prunes !== this.#prunesAtOpen) {
      await checkLinks(whole, state.objects, moveShallow(state.shallow, batch.shallow))
    }
    const objects = await toRecordObjects(batch.objects ?? [], state.objects)
    if (!objects) return undefined
    const files = (batch.packs ?? []).flatMap(toStoredPack)
    const staged = (batch.staged ?? []).flatMap((pack) => (pack as PackInChunks).files)
    const header: RecordHeader = {
      writer: this.#id,
      refs: batch.refs?.map(({ name, to }) => [name, to]),
      shallow: batch.shallow,
      packs: files.length + staged.length > 0 || undefined,
    }
    const value = encodeRecord(seq, header, objects)
    return { seq, record: { header, objects, size: value.length }, value, files, staged }
  }

  /** False if the number was taken. The follower has then caught up. */
  async #store(prepared: Prepared): Promise<boolean> {
    const follower = this.#follower
    const { seq, record } = prepared
    let failure: unknown
    try {
      if (await append(follower.database, prepared)) {
        if (record.header.packs) await this.#settle()
        else if (follower.state.seq === seq - 1) follower.state.apply([record])
        return true
      }
    } catch (error) {
      if (hasCode(error, 'CLOSED', 'FORMAT')) throw error
      failure = error
    }
    // A connection can be lost after its transaction committed. The journal knows whether it did.
    await this.#settle(failure)
    if (follower.state.writers.get(this.#id) === seq) return true
    if (failure && follower.state.seq < seq) throw failure
    return false
  }

  async #settle(failure?: unknown): Promise<void> {
    try {
      await this.#follower.catchUp()
    } catch (error) {
      // Under the same id, the next write could take this one's record for its own.
      this.#id = randomId()
      if (hasCode(failure, 'QUOTA')) throw failure
      if (!hasCode(error, 'STORAGE', 'QUOTA')) throw error
      const message = `The browser's storage failed during a write, which may or may not be stored: ${messageOf(error)}`
      throw new OffshootError('STORAGE', message, { outcome: 'unknown' }, { cause: error })
    }
  }
}

/**
 * `add` refuses a number that is in the journal. A number that a checkpoint has freed lies at or below `folded`,
 * where a record is void. That lets a plain record commit at once, without waiting for the answer to a read.
 */
async function append(database: StoreDatabase, prepared: Prepared): Promise<boolean> {
  const { seq, value, record } = prepared
  if (record.header.packs) return appendWithFiles(database, prepared)
  const { base, added } = await database.write(['journal'], async (tx) => {
    const journal = tx.objectStore('journal')
    const requests = { base: journal.get(BASE_KEY), added: journal.add(value, seq) }
    tx.commit()
    return requests
  })
  if (added.error) return false
  if (seq > foldedIn(base.result)) return true
  await database.write(['journal'], async (tx) => tx.objectStore('journal').delete(seq))
  return false
}

function appendWithFiles(database: StoreDatabase, { seq, value, files, staged }: Prepared) {
  return database.write(['journal', 'files', 'chunks'], async (tx) => {
    const journal = tx.objectStore('journal')
    if (seq <= foldedIn(await resultOf(journal.get(BASE_KEY)))) return false
    await resultOf(journal.add(value, seq))
    for (const { path, entry, chunkCount } of staged) {
      const found = await resultOf(tx.objectStore('chunks').count(chunkRange(path)))
      if (found !== chunkCount) throw new StaleRefError(path)
      tx.objectStore('files').put(entry, path)
    }
    for (const { path, entry, chunkCount, chunk } of files) {
      tx.objectStore('files').put(entry, path)
      for (let at = 0; at < chunkCount; at++) {
        const request = tx.objectStore('chunks').put(chunk(at), [path, at])
        if (at % 64 === 63) await resultOf(request)
      }
    }
    return true
  })
}

const foldedIn = (base: unknown) => parseBase(base).folded
