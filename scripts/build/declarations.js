import { execFileSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'

const declarationOf = (source) => source.replace(/\.ts$/, '.d.ts')

/** Deletes the declarations that no entry point reaches, which are most of the engine's. */
function prune(folder, entries) {
  const reached = new Set(entries.map((entry) => declarationOf(join(folder, relative('src', entry)))))
  for (const file of reached) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/(?:from |import\(?\s?)["'](\.[^"']+)["']/g)) {
      reached.add(declarationOf(join(dirname(file), path)))
    }
  }
  const kept = [...reached]
  for (const path of readdirSync(folder, { recursive: true }).map((name) => join(folder, name))) {
    if (!existsSync(path)) continue
    const needed = statSync(path).isDirectory() ? kept.some((file) => file.startsWith(path)) : reached.has(path)
    if (!needed) rmSync(path, { recursive: true })
  }
}

/** Writes the types of `entries` into `types`, beside the bundle. */
export function declarations(entries) {
  return {
    name: 'declarations',
    writeBundle({ dir }) {
      const { root } = this.environment.config
      const tsc = join(root, 'node_modules/typescript/bin/tsc')
      const folder = join(dir, 'types')
      execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json', '--outDir', folder], {
        cwd: root,
        stdio: 'inherit',
      })
      prune(folder, entries)
    },
  }
}
