import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'
import { BaseSequencer } from 'vitest/node'

/** The suites that `npm test` leaves out, by the `--mode` that runs them. */
const APART = { corpus: 'test/corpus/**/*.test.ts', long: 'test/**/*.long.test.ts' }

/** These run each case in a few ways in `npm test`, and again in every way among the long tests. */
const MANY_WAYS = 'test/merge/{upgrades,late-rows,rules,column-rules,scenarios}.test.ts'

/** With no earlier run to go by, Vitest starts the largest files first. These take long whatever their size. */
const SLOW = /test\/(merge|cli|sync|tables|github)\//

/** Starts the slow files first, so that no worker is left alone with one at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files) {
    const isSlow = ({ moduleId }) => Number(SLOW.test(moduleId))
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a))
  }
}

export default defineConfig(({ mode }) => ({
  cacheDir: '.cache/vitest',
  // In Node, `offshoot` loads `offshoot/node` by that name, which would lead to the last build.
  resolve: { alias: { 'offshoot/node': new URL('src/node/index.ts', import.meta.url).pathname } },
  test: {
    include: [APART[mode] ?? 'test/**/*.test.ts', ...(mode === 'long' ? [MANY_WAYS] : [])],
    exclude: mode in APART ? [] : Object.values(APART),
    tags: [{ name: 'slow', description: 'Runs under `--mode slow`, and not in `npm test`.' }],
    tagsFilter: mode in APART ? undefined : [mode === 'slow' ? 'slow' : '!slow'],
    maxWorkers: Math.min(availableParallelism(), 4),
    // A worker loads and warms up the engine once, not once a file. So a test undoes what it fakes, and a shared
    // module adds no hook as it loads: that would serve only the first file.
    isolate: false,
    globalSetup: 'test/support/temp-folder.ts',
    sequence: { sequencer: SlowFirst },
    // These only catch a hang. No test asserts speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
}))
