import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { buildLibrary, root } from '../../scripts/library.js'

const BUILDS = join(root, '.cache/package')
const KEEP_MS = 60 * 60 * 1000

function sourceStamp() {
  const sources = ['src', 'scripts'].flatMap((top) =>
    readdirSync(join(root, top), { recursive: true }).map((path) => join(top, path)),
  )
  const hash = createHash('sha1')
  for (const path of [...sources.sort(), 'package-lock.json']) {
    hash.update(`${path} ${statSync(join(root, path)).mtimeMs}\n`)
  }
  return hash.digest('hex').slice(0, 12)
}

/**
 * The folder of today's source, built as `dist` is but without types: `index.js`, `worker.js`, `cli.js` and so on.
 * Test processes share a build, which appears whole or not at all.
 */
export async function builtPackage() {
  const folder = join(BUILDS, sourceStamp())
  if (existsSync(folder)) return folder
  mkdirSync(BUILDS, { recursive: true })
  for (const old of readdirSync(BUILDS).map((name) => join(BUILDS, name))) {
    const changed = statSync(old, { throwIfNoEntry: false })?.mtimeMs
    if (changed < Date.now() - KEEP_MS) rmSync(old, { recursive: true, force: true })
  }
  const draft = `${folder}-${process.pid}`
  await buildLibrary(draft)
  try {
    renameSync(draft, folder)
  } catch (error) {
    rmSync(draft, { recursive: true, force: true })
    if (!existsSync(folder)) throw error
  }
  return folder
}
