import { afterAll, beforeAll, test } from 'vitest'
import { startGitServer } from '../support/git-server.ts'
import { fixedSchema } from './simulation/fixed-schema.ts'
import { generatedSchema } from './simulation/generated-schema.ts'
import { seedsToRun } from './simulation/random.ts'
import { simulate } from './simulation/run.ts'

/** In these, a constraint keeps a row out of the base that crossed merges get, and a device deletes that row. */
const RARE = [1215, 1819]

/** In these, a row takes the unique value of a deleted parent, or a row with a sum is kept out of such a base. */
const RARE_SCHEMAS = [583, 754, 979, 991, 1483, 1628, 1686]

let server
beforeAll(async () => {
  server = await startGitServer()
})
afterAll(() => server.close())

test.each(seedsToRun(200, RARE))('devices converge and lose nothing: seed %i', (seed) =>
  simulate(fixedSchema, seed, seed % 50 === 0 ? server.url : undefined),
)

test.each(seedsToRun(200, RARE_SCHEMAS))('rows keep their parents and rules hold on any schema: seed %i', (seed) =>
  simulate(generatedSchema, seed, seed % 50 === 0 ? server.url : undefined),
)

test.each(seedsToRun(20))('and so they do while devices rewrite their history: seed %i', (seed) =>
  simulate(generatedSchema, 1_000_000 + seed, server.url, { rewrites: true }),
)
