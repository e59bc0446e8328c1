import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { buildLibrary, entries, root } from './library.js'

const dist = join(root, 'dist')
const types = join(dist, 'types')

/** Deletes the declarations that no entry point reaches, which are most of the engine's. */
function pruneTypes() {
  const declarationOf = (source) => source.replace(/\.ts$/, '.d.ts')
  const reached = new Set(
    Object.values(entries).map((entry) => declarationOf(join(types, relative(join(root, 'src'), entry)))),
  )
  for (const file of reached) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/(?:from |import\(?\s?)["'](\.[^"']+)["']/g)) {
      reached.add(declarationOf(join(dirname(file), path)))
    }
  }
  const kept = [...reached]
  for (const path of readdirSync(types, { recursive: true }).map((name) => join(types, name))) {
    if (!existsSync(path)) continue
    const needed = statSync(path).isDirectory() ? kept.some((file) => file.startsWith(path)) : reached.has(path)
    if (!needed) rmSync(path, { recursive: true })
  }
}

await buildLibrary(dist)
const tsc = join(root, 'node_modules/typescript/bin/tsc')
execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { cwd: root, stdio: 'inherit' })
pruneTypes()
