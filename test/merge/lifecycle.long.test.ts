import { afterAll, beforeAll, test } from 'vitest'
import { startGitServer } from '../support/git-server.ts'
import { liveThrough } from './lifecycle/run.ts'
import { seedsToRun } from './simulation/random.ts'

let server
beforeAll(async () => {
  server = await startGitServer()
})
afterAll(() => server.close())

/** In these, a table is split after devices have each generated a key for one of its rows. */
const RARE = [335, 1258, 1507]

test.each(seedsToRun(100, RARE))('devices that upgrade at their own pace end as one database would: seed %i', (seed) =>
  liveThrough(seed, seed % 25 === 0 ? server.url : undefined),
)
