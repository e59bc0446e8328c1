import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../scripts/root.js'

const BUILDS = join(root, '.cache/package')
const KEEP_MS = 60 * 60 * 1000

/** Every path under a folder of the project. */
export const pathsIn = (top) => readdirSync(join(root, top), { recursive: true }).map((path) => join(top, path))

/** A short name that changes when one of these files does. */
export function stampOf(paths) {
  const hash = createHash('sha1')
  for (const path of paths.toSorted()) {
    const stats = statSync(join(root, path), { throwIfNoEntry: false })
    if (stats?.isFile()) hash.update(`${path} ${stats.mtimeMs}\n`)
  }
  return hash.digest('hex').slice(0, 12)
}

/** Gives `folder`, after `build(outDir)` if it is missing. Test processes share it: it appears whole or not at all. */
export async function buildOnce(folder, build) {
  if (existsSync(folder)) return folder
  const draft = `${folder}-${process.pid}`
  await build(draft)
  try {
    renameSync(draft, folder)
  } catch (error) {
    rmSync(draft, { recursive: true, force: true })
    if (!existsSync(folder)) throw error
  }
  return folder
}

function removeOldBuilds() {
  mkdirSync(BUILDS, { recursive: true })
  for (const old of readdirSync(BUILDS).map((name) => join(BUILDS, name))) {
    const changed = statSync(old, { throwIfNoEntry: false })?.mtimeMs
    if (changed < Date.now() - KEEP_MS) rmSync(old, { recursive: true, force: true })
  }
}

/** The folder of today's source, built as `dist` is but without types: `index.js`, `worker.js`, `cli.js` and so on. */
export function builtPackage() {
  const stamp = stampOf([...pathsIn('src'), ...pathsIn('scripts'), 'package-lock.json', 'vite.config.ts'])
  return buildOnce(join(BUILDS, stamp), async (outDir) => {
    removeOldBuilds()
    // Vite is slow to load, and most callers find the build there.
    const { createBuilder } = await import('vite')
    await (await createBuilder({ root, mode: 'untyped', build: { outDir } })).buildApp()
  })
}
