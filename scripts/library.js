import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { join } from 'node:path'
import { build, minifySync } from 'vite'
import { root } from './root.js'
import { workerChunks } from './worker-chunks.js'

export { root }

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

const SOURCES = {
  index: 'src/client/index.ts',
  node: 'src/node/index.ts',
  server: 'src/server/index.ts',
  github: 'src/github/index.ts',
  react: 'src/adapters/react/index.ts',
  kysely: 'src/adapters/kysely/index.ts',
  cli: 'src/cli/main.ts',
}

export const entries = Object.fromEntries(
  Object.entries(SOURCES)
    .map(([name, path]) => [name, join(root, path)])
    .filter(([, path]) => existsSync(path)),
)

/** comlink is bundled, so that a page can import the package with no bundler. */
const EXTERNAL = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
  (name) => name !== 'comlink',
)

/** Leaves `new URL('./file', import.meta.url)` as written, since that is the form an app's bundler looks for. */
function keepUrls() {
  return {
    name: 'keep-urls',
    enforce: 'pre',
    transform: (code) =>
      code.includes('import.meta.url') ? code.replaceAll('import.meta.url', '__MODULE_URL__') : null,
    renderChunk: (code) => code.replaceAll('__MODULE_URL__', 'import.meta.url'),
  }
}

/** The page's side has a download budget. The rest stays readable, for the sake of stack traces. */
function minifyPageSide() {
  return {
    name: 'minify-page-side',
    renderChunk: (code, { fileName, moduleIds }) =>
      moduleIds.every((id) => /\/(src\/client|src\/api|comlink)\//.test(id))
        ? minifySync(fileName, code, { module: true, compress: false }).code
        : null,
  }
}

function bundle(outDir, entry, { plugins, format, license, external, chunkFileNames }) {
  return build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    plugins,
    build: {
      outDir,
      emptyOutDir: false,
      target: 'es2022',
      minify: false,
      license: license && { fileName: license },
      lib: { entry, formats: [format] },
      rolldownOptions: {
        external,
        output: { entryFileNames: '[name].js', chunkFileNames, comments: { jsdoc: false } },
      },
    },
  })
}

/** Bundles a module and all that it imports as `module.js`, for a test to run in a browser. */
export function buildModule(module, outDir) {
  return bundle(outDir, { module }, { format: 'es', chunkFileNames: '[name]-[hash].js' })
}

/** Builds all of the package but its types. */
export async function buildLibrary(outDir) {
  rmSync(outDir, { recursive: true, force: true })
  mkdirSync(outDir, { recursive: true })
  const worker = join(root, 'src/worker/main.ts')
  await bundle(outDir, entries, {
    plugins: [keepUrls(), minifyPageSide()],
    format: 'es',
    license: 'index.licenses.md',
    external: (id) => isBuiltin(id) || EXTERNAL.some((name) => id === name || id.startsWith(`${name}/`)),
    chunkFileNames: '[name]-[hash].js',
  })

  await bundle(
    outDir,
    { worker },
    {
      plugins: [workerChunks()],
      format: 'cjs',
      license: 'worker.licenses.md',
      chunkFileNames: 'worker-[name]-[hash].js',
    },
  )
  const wasm = createRequire(import.meta.url).resolve('sql.js/dist/sql-wasm-browser.wasm')
  writeFileSync(join(outDir, 'sqlite.wasm'), readFileSync(wasm))
  if (entries.cli) chmodSync(join(outDir, 'cli.js'), 0o755)
}
