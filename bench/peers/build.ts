import { join } from 'node:path'
import { build, type Plugin } from 'vite'

export const PEERS = { doltlite: 'DoltLite', 'sqlite-wasm': 'sqlite-wasm', 'wa-sqlite': 'wa-sqlite' }

/** As published, DoltLite cannot open a file on OPFS: it asks whether the file has moved, and the VFS does not answer. */
const patchDoltLite: Plugin = {
  name: 'patch-doltlite',
  transform(code, id) {
    if (!id.includes('doltlite-wasm/sqlite3-bundler-friendly')) return null
    const answer = 'if (opId === capi.SQLITE_FCNTL_HAS_MOVED) { wasm.poke32(pArg, 0); return 0 }'
    const patched = code.replace(/(xFileControl: function\(pFile, opId, pArg\)\{)(\s*return)/, `$1 ${answer} $2`)
    if (patched === code) throw new Error('The patch no longer fits DoltLite.')
    return patched
  },
}

/** Builds one minified worker for each peer, to be served under `/peers/`. */
export async function buildPeers(outDir) {
  for (const name of Object.keys(PEERS)) {
    await build({
      configFile: false,
      logLevel: 'error',
      base: '/peers/',
      plugins: [patchDoltLite],
      worker: { format: 'es' },
      build: {
        outDir,
        emptyOutDir: false,
        target: 'esnext',
        modulePreload: false,
        reportCompressedSize: false,
        rolldownOptions: { input: join(import.meta.dirname, `${name}.js`), output: { entryFileNames: `${name}.js` } },
      },
    })
  }
}
