import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

const corpus = 'test/corpus/**/*.test.ts'

export default defineConfig(({ mode }) => ({
  cacheDir: '.cache/vitest',
  test: {
    include: [mode === 'corpus' ? corpus : 'test/**/*.test.ts'],
    exclude: mode === 'corpus' ? [] : [corpus],
    maxWorkers: Math.min(availableParallelism(), 4),
    // These only catch a hang. No test asserts speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
}))
