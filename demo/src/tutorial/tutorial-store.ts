import { type GitServer, randomName, remoteOn } from '../state/git-server.ts'
import { Signal } from '../state/signal.ts'
import { eraseStore, openStore, setOrigin } from '../state/stores.ts'
import type { Stores } from './lesson.ts'

/** Progress is in the store's key-value space, so it lasts exactly as long as the data it was checked against. */
export interface Standing {
  /** How many lessons are passed. */
  readonly passed: number
  /** Whether the next one has been run. */
  readonly tried: boolean
}

async function openBoth(): Promise<Stores> {
  const [db, friend] = await Promise.all([openStore('tutorial', 'You'), openStore('friend', 'Friend')])
  await db.kv.setnx('repository', `tutorial-${randomName().slice(0, 4)}`)
  return { db, friend }
}

export const tutorialStores = new Signal(openBoth())

export const readStanding = async ({ db }: Stores): Promise<Standing> =>
  (await db.kv.get<Standing>('standing')) ?? { passed: 0, tried: false }

export const saveStanding = ({ db }: Stores, standing: Standing): Promise<void> => db.kv.set('standing', standing)

/** Each go at the tutorial has a repository of its own, so starting over brings no old commits back. */
export async function connect({ db, friend }: Stores, server: GitServer): Promise<void> {
  const remote = remoteOn(server, String(await db.kv.get('repository')))
  await Promise.all([setOrigin(db, remote), setOrigin(friend, remote)])
}

export async function startOver({ db, friend }: Stores): Promise<void> {
  tutorialStores.set(Promise.all([eraseStore('tutorial', db), eraseStore('friend', friend)]).then(openBoth))
  location.hash = '#/tutorial'
}
