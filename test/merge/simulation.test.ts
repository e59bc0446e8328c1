import { afterAll, beforeAll, test } from 'vitest'
import { startGitServer } from '../support/git-server.ts'
import { simulate } from './simulation/run.ts'

// SEEDS=5000 runs more of them, and SEED=17 runs one.
const { SEEDS = '200', SEED } = process.env
const seeds = SEED ? SEED.split(',').map(Number) : Array.from({ length: Number(SEEDS) }, (_, i) => i + 1)

let server
beforeAll(async () => {
  server = await startGitServer()
})
afterAll(() => server.close())

test.each(seeds)('devices converge and lose nothing: seed %i', (seed) =>
  simulate(seed, seed % 50 === 0 ? server.url : undefined),
)
