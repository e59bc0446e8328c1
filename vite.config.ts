import { chmodSync, readFileSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { join } from 'node:path'
import { defineConfig, type EnvironmentOptions, minifySync, type Plugin } from 'vite'
import manifest from './package.json' with { type: 'json' }
import { declarations } from './scripts/build/declarations.js'
import { workerChunks } from './scripts/build/worker-chunks.js'

/** By file in `dist`: the command, the process that the git server forks, and all that package.json exports. */
const ENTRIES: Record<string, string> = { cli: 'src/cli/main.ts', validator: 'src/server/validator.ts' }
for (const target of Object.values(manifest.exports)) {
  if (typeof target === 'string') continue
  const name = target.default.replace(/^\.\/dist\/|\.js$/g, '')
  ENTRIES[name] = target.types.replace('./dist/types', 'src').replace('.d.ts', '.ts')
}
const { devtools: DEVTOOLS_ENTRY, ...LIBRARY_ENTRIES } = ENTRIES

/**
 * comlink is bundled so that a page can import the package with no bundler. sql.js starts only once for all who import
 * it, so a copy of our own keeps an app's `initSqlJs()` and ours apart.
 */
const BUNDLED = ['comlink', 'sql.js']
const EXTERNAL = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
  (name) => !BUNDLED.includes(name),
)

/** Leaves `new URL('./file', import.meta.url)` as written, since that is the form an app's bundler looks for. */
const keepUrls: Plugin = {
  name: 'keep-urls',
  enforce: 'pre',
  transform: (code) => (code.includes('import.meta.url') ? code.replaceAll('import.meta.url', '__MODULE_URL__') : null),
  renderChunk: (code) => code.replaceAll('__MODULE_URL__', 'import.meta.url'),
}

const PAGE_SIDE = /\/(src\/client|src\/api|comlink)\//

/** The page's side has a download budget. The rest stays readable, for the sake of stack traces. */
const minifyPageSide: Plugin = {
  name: 'minify-page-side',
  generateBundle(_, bundle) {
    for (const chunk of Object.values(bundle)) {
      if (chunk.type !== 'chunk' || !chunk.moduleIds.every((id) => PAGE_SIDE.test(id))) continue
      const { code } = minifySync(chunk.fileName, chunk.code, { module: true, compress: { target: 'es2022' } })
      // The one `import()` here is for Node, and minifying drops the comments that keep bundlers from following it.
      chunk.code = code.replace('import(', 'import(/* @vite-ignore */ /* webpackIgnore: true */ ')
    }
  },
}

const executableCommand: Plugin = {
  name: 'executable-command',
  writeBundle: ({ dir = '' }) => chmodSync(join(dir, 'cli.js'), 0o755),
}

const sqliteWasm: Plugin = {
  name: 'sqlite-wasm',
  generateBundle() {
    const source = readFileSync(createRequire(import.meta.url).resolve('sql.js/dist/sql-wasm-browser.wasm'))
    this.emitFile({ type: 'asset', fileName: 'sqlite.wasm', source })
  },
}

const output = (chunkFileNames: string) => ({ entryFileNames: '[name].js', chunkFileNames, comments: { jsdoc: false } })

/** What apps import. Dependencies stay imports, for the app's bundler or Node to resolve. */
const library: EnvironmentOptions = {
  consumer: 'client',
  build: {
    emptyOutDir: true,
    lib: { entry: LIBRARY_ENTRIES, formats: ['es'] },
    license: { fileName: 'index.licenses.md' },
    rolldownOptions: {
      external: (id) => isBuiltin(id) || EXTERNAL.some((name) => id === name || id.startsWith(`${name}/`)),
      output: output('[name]-[hash].js'),
    },
  },
}

/** The worker holds all that it needs, so that an app's bundler has only to copy it. */
const worker: EnvironmentOptions = {
  consumer: 'client',
  build: {
    emptyOutDir: false,
    lib: { entry: { worker: 'src/worker/main.ts' }, formats: ['cjs'] },
    license: { fileName: 'worker.licenses.md' },
    rolldownOptions: {
      preserveEntrySignatures: 'allow-extension',
      output: {
        ...output('worker-[name]-[hash].js'),
        // All that the start needs is one chunk, in which the minifier can shorten every name.
        codeSplitting: { groups: [{ name: 'start', tags: ['$initial'] }] },
        minifyInternalExports: true,
      },
    },
  },
}

/** The inspector brings its own React and CodeMirror, so an app needs neither, and its own versions do not matter. */
const devtools: EnvironmentOptions = {
  consumer: 'client',
  define: { 'process.env.NODE_ENV': '"production"' },
  build: {
    emptyOutDir: false,
    lib: { entry: { devtools: DEVTOOLS_ENTRY as string }, formats: ['es'] },
    license: { fileName: 'devtools.licenses.md' },
    rolldownOptions: { output: { ...output('devtools-[name]-[hash].js'), minify: true } },
  },
}

const only = (environment: string, plugin: Plugin): Plugin => ({
  ...plugin,
  applyToEnvironment: ({ name }) => name === environment,
})

// `--mode untyped` leaves out the declarations, which the tests do not need.
export default defineConfig(({ mode }) => ({
  publicDir: false,
  logLevel: 'error',
  build: { target: 'es2022', minify: false, reportCompressedSize: false },
  // Under a test runner NODE_ENV is not production, and the bundled React has no jsxDEV.
  oxc: { jsx: { development: false } },
  environments: { library, worker, devtools },
  plugins: [
    ...[keepUrls, minifyPageSide, executableCommand].map((plugin) => only('library', plugin)),
    ...[workerChunks(), sqliteWasm].map((plugin) => only('worker', plugin)),
    mode !== 'untyped' && only('library', declarations(Object.values(ENTRIES))),
  ],
  builder: {
    async buildApp(builder) {
      for (const name of ['library', 'worker', 'devtools']) await builder.build(builder.environments[name])
    },
  },
}))
