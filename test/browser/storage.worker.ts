import { contentOf } from '../../src/git/storage/indexeddb/files.ts'
import { always, pruning, runCase, shared } from '../git/storage/conformance.ts'
import { cases } from '../git/storage/indexeddb-cases.ts'
import { done, keysOf, open, raw } from '../git/storage/indexeddb-raw.ts'

export * from '../git/storage/commits.ts'
export { open }

export function run(title) {
  const body = { ...always, ...pruning, ...shared, ...cases }[title]
  return runCase(
    (storage, reopen) => body(storage, reopen, title),
    () => open(title),
  )
}

/** Each file of a store's repository, as `[path, numbers]`. */
export async function copyOut(name) {
  const files = []
  for (const path of await keysOf(name, 'files')) {
    const entry = await raw(name, 'files', (store) => done(store.get(path)))
    const range = IDBKeyRange.bound([path, 0], [path, Infinity])
    files.push([path, [...contentOf(path, entry, await raw(name, 'chunks', (store) => done(store.getAll(range))))]])
  }
  return files
}
