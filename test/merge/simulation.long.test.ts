import { afterAll, beforeAll, test } from 'vitest'
import { startGitServer } from '../support/git-server.ts'
import { simulate } from './simulation/run.ts'

// SEEDS=5000 runs more of them, and SEED=17 runs one.
const { SEEDS = '200', SEED } = process.env
/** In these, a constraint keeps a row out of the base that crossed merges get, and a device deletes that row. */
const RARE = [1215, 1819]
const counted = Array.from({ length: Number(SEEDS) }, (_, i) => i + 1)
const seeds = SEED ? SEED.split(',').map(Number) : [...new Set([...counted, ...RARE])]

let server
beforeAll(async () => {
  server = await startGitServer()
})
afterAll(() => server.close())

test.each(seeds)('devices converge and lose nothing: seed %i', (seed) =>
  simulate(seed, seed % 50 === 0 ? server.url : undefined),
)
