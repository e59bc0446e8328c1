import type { Database, OpenOptions } from '../api/database.ts'
import { closedError, invalid, OffshootError, toOffshootError } from '../api/error.ts'
import type { Tables } from '../api/records.ts'
import { createDatabase } from './handle.ts'
import { spawnWorker } from './spawn.ts'
import { createCall, Thread } from './thread.ts'
import { WorkerConnection } from './worker-connection.ts'

export type * from './public-types.ts'
export { OffshootError }

/** Opens the store of this name, and makes it if it is new. No remote is contacted. */
export async function open<S = Tables>(name: string, options?: OpenOptions): Promise<Database<S>> {
  checkName(name)
  if (![undefined, 'relaxed', 'strict'].includes(options?.durability)) {
    throw invalid("The durability option must be 'relaxed' or 'strict'.")
  }
  if (options?.memory && typeof Worker === 'undefined' && 'process' in globalThis) {
    // The name is computed, so that no bundler takes the Node engine along to a browser.
    const node = await import(/* @vite-ignore */ ['offshoot', 'node'].reduce((a, b) => `${a}/${b}`))
    return node.open(name, options)
  }
  try {
    return createDatabase<S>(await WorkerConnection.open(name, options ?? {}))
  } catch (error) {
    throw toOffshootError(error, 'INVALID')
  }
}

/** The names of this origin's stores. */
export async function listStores(options?: Pick<OpenOptions, 'workerUrl'>): Promise<string[]> {
  return (await callOnce('list', [], options)) as string[]
}

/** Deletes a store from this device, with all that was never pushed. */
export async function deleteStore(name: string, options?: Pick<OpenOptions, 'workerUrl'>): Promise<void> {
  checkName(name)
  await callOnce('delete', [name], options)
}

function checkName(name: unknown): void {
  if (typeof name === 'string' && name !== '') return
  throw invalid("A store's name must be a string that is not empty, such as 'notes'.")
}

async function callOnce(method: 'list' | 'delete', args: unknown[], options?: OpenOptions): Promise<unknown> {
  const thread = new Thread(spawnWorker(options?.workerUrl))
  try {
    await thread.started
    return await thread.send(createCall(null, 'store', method, args))
  } finally {
    thread.end(closedError())
  }
}
