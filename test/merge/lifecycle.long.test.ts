import { afterAll, beforeAll, test } from 'vitest'
import { startGitServer } from '../support/git-server.ts'
import { liveThrough } from './lifecycle/run.ts'
import { seedsToRun } from './simulation/random.ts'

let server
beforeAll(async () => {
  server = await startGitServer()
})
afterAll(() => server.close())

/** In these, a table is split on devices that each generated a key for one of its rows, or hold them in another order. */
const RARE = [256, 335, 370, 1258, 1507, 1987]

test.each(seedsToRun(100, RARE))('devices that upgrade at their own pace end as one database would: seed %i', (seed) =>
  liveThrough(seed, seed % 25 === 0 ? server.url : undefined),
)
