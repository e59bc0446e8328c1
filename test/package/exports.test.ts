import { readFileSync } from 'node:fs'
import { parseSync } from 'vite'
import { expect, test } from 'vitest'

const root = new URL('../../', import.meta.url)
const { exports: entries } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'))

function namesExportedBy(file) {
  const { module } = parseSync(file.pathname, readFileSync(file, 'utf8'))
  return module.staticExports
    .flatMap(({ entries }) => entries)
    .flatMap(({ exportName, moduleRequest }) => exportName.name ?? namesExportedBy(new URL(moduleRequest.value, file)))
}

// A name may be added to the list, and never removed from it.
test('each entry point exports the names that were promised, and no others', () => {
  const lines = Object.entries(entries)
    .filter(([, { types }]) => types)
    .flatMap(([entry, { types }]) => {
      const source = new URL(types.replace('dist/types', 'src').replace('.d.ts', '.ts'), root)
      return namesExportedBy(source).map((name) => `${entry.replace('.', 'offshoot')} ${name}\n`)
    })
  expect([...new Set(lines)].sort().join('')).toBe(readFileSync(new URL('exports.txt', import.meta.url), 'utf8'))
})
