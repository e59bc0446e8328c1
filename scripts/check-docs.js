// Type-checks each example in README.md and docs/ as a module of its own, beside docs-prelude.d.ts.
import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { examplesIn } from './examples.js'
import { root } from './root.js'

const folder = join(root, '.cache/examples')
rmSync(folder, { recursive: true, force: true })
mkdirSync(folder, { recursive: true })

const pages = [...readdirSync(root), ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)]
const pageOf = new Map()
for (const page of pages.filter((name) => name.endsWith('.md'))) {
  for (const { language, code, line } of examplesIn(readFileSync(join(root, page), 'utf8'))) {
    const name = `example-${pageOf.size}.${language}`
    pageOf.set(name, page)
    // The blank lines make tsc's line numbers those of the page.
    writeFileSync(join(folder, name), `${'\n'.repeat(line)}${code}\nexport {}\n`)
  }
}
const config = {
  extends: '../../tsconfig.json',
  include: ['*', '../../scripts/docs-prelude.d.ts', '../../src/**/*.d.ts'],
}
writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config))

const tsc = join(root, 'node_modules/typescript/bin/tsc')
const { status, stdout, stderr } = spawnSync(process.execPath, [tsc], { cwd: folder, encoding: 'utf8' })
if (status !== 0) {
  console.error((stdout + stderr).replace(/example-\d+\.tsx?/g, (name) => pageOf.get(name)))
  process.exit(1)
}
console.log(`${pageOf.size} examples in the docs type-check.`)
