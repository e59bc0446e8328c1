import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'

export const root = fileURLToPath(new URL('..', import.meta.url))
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

const SOURCES = {
  index: 'src/client/index.ts',
  node: 'src/node/index.ts',
  server: 'src/server/index.ts',
  github: 'src/github/index.ts',
  react: 'src/react/index.ts',
  kysely: 'src/kysely/index.ts',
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

/** Bundles a module and all that it imports for a browser's worker. Each `import()` becomes a chunk. */
export function buildWorker(input, outDir, { plugins = [], minify = true } = {}) {
  return build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    plugins,
    // A consumer's bundler must not find a `global` or a `process` to polyfill.
    define: { global: 'globalThis' },
    build: {
      outDir,
      emptyOutDir: false,
      target: 'es2022',
      minify,
      license: { fileName: 'worker.licenses.md' },
      lib: { entry: { worker: input }, formats: ['es'] },
      rolldownOptions: {
        // A chunk that imported the entry would run it twice wherever a server adds a query to its URL.
        preserveEntrySignatures: 'strict',
        output: { entryFileNames: '[name].js', chunkFileNames: 'worker-[name]-[hash].js', minify },
      },
    },
  })
}

function buildEntries(outDir) {
  return build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    plugins: [keepUrls()],
    build: {
      outDir,
      emptyOutDir: false,
      target: 'es2022',
      minify: false,
      license: { fileName: 'index.licenses.md' },
      lib: { entry: entries, formats: ['es'] },
      rolldownOptions: {
        external: (id) => isBuiltin(id) || EXTERNAL.some((name) => id === name || id.startsWith(`${name}/`)),
        output: { entryFileNames: '[name].js', chunkFileNames: '[name]-[hash].js', comments: { jsdoc: false } },
      },
    },
  })
}

/** Builds all of the package but its types. */
export async function buildLibrary(outDir) {
  rmSync(outDir, { recursive: true, force: true })
  mkdirSync(outDir, { recursive: true })
  const worker = join(root, 'src/worker/main.ts')
  await Promise.all([entries.index && buildEntries(outDir), existsSync(worker) && buildWorker(worker, outDir)])
  const wasm = createRequire(import.meta.url).resolve('sql.js/dist/sql-wasm-browser.wasm')
  if (entries.index) copyFileSync(wasm, join(outDir, 'sqlite.wasm'))
  if (entries.index && entries.cli) chmodSync(join(outDir, 'cli.js'), 0o755)
}
