import { invalid } from '../../api/error.ts'
import type { Author, WriteOptions } from '../../api/sql.ts'
import { HEADS } from '../../git/formats/ref-names.ts'
import type { LocalStore } from '../../git/storage/storage.ts'
import { toBytes, toHex, toText } from '../../primitives/bytes.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { State } from '../../tables/state/state.ts'
import { writableState } from './access.ts'
import type { Batch } from './batch.ts'
import { coalesce } from './coalesce.ts'
import type { WriteOptions as QueueOptions } from './queue.ts'
import type { RefMove } from './ref-moves.ts'
import type { Caller } from './store.ts'
import { recordWrite } from './undo-stacks.ts'

/** A commit's message is not encrypted, so it names no table or file of such a tenant. */
export const ENCRYPTED_MESSAGE = 'Update an encrypted tenant'

export interface BranchCommit extends WriteOptions {
  readonly message: string
  readonly merged?: readonly State[] | undefined
  readonly origin?: RefMove['origin']
  /** False for what is not a user's write, such as a migration. A merge never is. */
  readonly undoable?: boolean
}

/** Makes `edit` the next commit of the caller's branch, in `batch`. Null if it changes nothing. */
export async function commitToBranch(
  { store, scope }: Caller,
  batch: Batch,
  edit: Edit,
  options: BranchCommit,
): Promise<string | null> {
  const author = options.author ?? (await store.author())
  const next = await edit.commit({ message: options.message, merged: options.merged, author, now: store.now() })
  if (!next) return null
  const state = options.coalesce === undefined ? next : await coalesce({ store, scope }, batch, next, options.coalesce)
  store.states.remember(state)
  batch.move(HEADS + scope.branch, state.commit, options.origin)
  const commit = state.commit as string
  if (!options.merged && options.undoable !== false) {
    batch.onceStored(() => recordWrite({ store, scope }, commit, state === next ? undefined : edit.parent.commit))
  }
  return commit
}

/** Commits what `work` does to the tree. It returns the commit's message. */
export function commitEdit(caller: Caller, work: (edit: Edit) => Promise<string>, options?: QueueOptions) {
  return caller.store.queue.write(async (batch) => {
    const edit = new Edit(batch.draft, await writableState(caller, batch))
    return commitToBranch(caller, batch, edit, { message: await work(edit) })
  }, options)
}

export function checkCommitOptions({ message, author, coalesce: word }: WriteOptions = {}): void {
  if (word !== undefined && typeof word !== 'string') throw invalid("coalesce takes a word, such as 'note-7'.")
  if (message !== undefined && (typeof message !== 'string' || message.includes('\0'))) {
    throw invalid('A commit message must be text with no NUL character.')
  }
  if (author === undefined) return
  const fits = (text: unknown) => typeof text === 'string' && !/[<>\p{Cc}]/u.test(text)
  if (!fits(author?.name) || !fits(author.email) || author.name.trim() === '') {
    throw invalid('An author is { name, email }, with a name and without <, > or line breaks.')
  }
}

/** An author that is made up once per device. */
export async function deviceAuthor(local: LocalStore): Promise<Author> {
  const key = 'device'
  const [stored] = await local.get([key])
  const id = stored ? toText(stored) : toHex(crypto.getRandomValues(new Uint8Array(3)))
  if (!stored && !(await local.write([{ key, value: toBytes(id), expected: null }]))) return deviceAuthor(local)
  return { name: `Device ${id}`, email: `${id}@offshoot.invalid` }
}
