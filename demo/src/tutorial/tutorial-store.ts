import { Signal } from '../../../src/devtools/state/signal.ts'
import { setOrigin } from '../../../src/devtools/sync/set-origin.ts'
import { type GitServer, randomName, remoteOn } from '../state/git-server.ts'
import { eraseStore, openStore } from '../state/stores.ts'
import type { Lesson, Stores } from './lesson.ts'
import { LESSONS } from './lessons/index.ts'

async function openBoth(): Promise<Stores> {
  const [db, friend] = await Promise.all([openStore('tutorial', 'You'), openStore('friend', 'Friend')])
  await db.kv.setnx('repository', `tutorial-${randomName().slice(0, 4)}`)
  return { db, friend }
}

export const tutorialStores = new Signal(openBoth())

/** Progress is in the store's key-value space, so it lasts exactly as long as the data it was checked against. */
export const markTried = ({ db }: Stores, { id }: Lesson): Promise<void> => db.kv.set(`tried/${id}`, true)

/** Checks the first open lesson against the database, once it has been run, and records a pass. */
export async function assess(stores: Stores): Promise<{ passed: number; missing?: string }> {
  const { kv } = stores.db
  const done = await kv.keys('passed/*')
  const lesson = LESSONS.find(({ id }) => !done.includes(`passed/${id}`))
  const passed = lesson ? LESSONS.indexOf(lesson) : LESSONS.length
  if (!lesson || !(await kv.exists(`tried/${lesson.id}`))) return { passed }
  const missing = await lesson.check(stores)
  if (missing) return { passed, missing }
  await kv.set(`passed/${lesson.id}`, true)
  return assess(stores)
}

/** Each go at the tutorial has a repository of its own, so starting over brings no old commits back. */
export async function connect({ db, friend }: Stores, server: GitServer): Promise<void> {
  const remote = remoteOn(server, String(await db.kv.get('repository')))
  await Promise.all([setOrigin(db, remote), setOrigin(friend, remote)])
}

export async function startOver({ db, friend }: Stores): Promise<void> {
  tutorialStores.set(Promise.all([eraseStore('tutorial', db), eraseStore('friend', friend)]).then(openBoth))
  location.hash = '#/tutorial'
}
