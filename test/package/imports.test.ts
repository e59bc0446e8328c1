import { expect, test } from 'vitest'
import { importProblems } from '../../scripts/imports.js'

test.each([
  ['the page side importing the engine', { 'client/a.ts': "import { x } from '../worker/engine.ts'" }, /may only/],
  ['storage importing a type from above', { 'git/storage/a.ts': "import type { X } from '../repo/b.ts'" }, /may only/],
  [
    'a lazy import that runs upwards',
    { 'sync/a.ts': "/* é */ await import('../tables/sql/b.ts')" },
    /tables\/sql\/b.ts,/,
  ],
  ['a Node module in the worker', { 'tables/sql/a.ts': "import fs from 'node:fs'" }, /browsers lack/],
  ['a layer of the engine importing a later one', { 'tables/schema/a.ts': "import '../format/b.ts'" }, /may only/],
  ['a folder with no rule', { 'other/a.ts': '' }, /no known part/],
  ['a cycle', { 'api/a.ts': "export * from './b.ts'", 'api/b.ts': "import { a } from './a.ts'" }, /cycle/],
])('the import check finds %s', (_, sources, problem) => {
  expect(importProblems(sources)).toEqual([expect.stringMatching(problem)])
})

test('the import check allows imports that run down, and cycles of types', () => {
  const sources = {
    'tables/sql/a.ts': "import { x } from '../../sync/b.ts'; import { c } from './c.ts'",
    'tables/sql/c.ts': "import type { A } from './a.ts'",
    'node/d.ts': "import fs from 'node:fs'",
  }
  expect(importProblems(sources)).toEqual([])
})
