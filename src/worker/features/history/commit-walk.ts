import { invalid } from '../../../api/error.ts'
import type { Rev } from '../../../api/history.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { ShallowError } from '../../../git/repo/shallow-error.ts'
import { dateOf } from '../../../git/repo/stamp.ts'
import { resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'

export function checkCount(count: number, name: string): void {
  if (count !== Number.POSITIVE_INFINITY && !(Number.isInteger(count) && count >= 0)) {
    throw invalid(`${name} must be a whole number, 0 or more.`)
  }
}

/** The commits that `tip` reaches, newest first, back to a revision or a time. */
export async function* commitsSince(caller: Caller, tip: Oid | undefined, since: Rev | undefined): AsyncGenerator<Oid> {
  const { history, objects, storage } = caller.store
  if (since instanceof Date && Number.isNaN(since.getTime())) throw invalid('since is an invalid Date.')
  const stop = since === undefined || since instanceof Date ? [] : [await resolve(caller, since)]
  for await (const oid of history.walk(tip ? [tip] : [], stop)) {
    if (since instanceof Date && dateOf(await objects.commit(oid), caller.store.now()) <= since.getTime()) return
    yield oid
    if (storage.shallow.has(oid) && (await objects.commit(oid)).parents.length > 0) throw new ShallowError()
  }
}
