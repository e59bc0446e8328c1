import { messageOf, OffshootError } from '../api/error.ts'

// Bundlers find the worker and the wasm by these very expressions, which name files beside the built module.

export function spawnWorker(workerUrl: string | URL | undefined): Worker {
  if (typeof Worker === 'undefined') {
    const advice =
      'WorkerGlobalScope' in globalThis
        ? 'A shared or service worker cannot start one. Open the store in a page or a dedicated worker.'
        : "In Node, import from 'offshoot/node', or pass memory: true. In server-side rendering, open the store on the client."
    throw new OffshootError('UNSUPPORTED', `Offshoot needs a browser with Web Workers. ${advice}`)
  }
  try {
    if (workerUrl) return new Worker(workerUrl, { type: 'module' })
    return new Worker(new URL('./worker.js', import.meta.url), { type: 'module' })
  } catch (cause) {
    const advice = "Serve the package from the page's own origin, or set workerUrl to a copy of its worker there."
    throw new OffshootError('UNSUPPORTED', `The worker was refused: ${messageOf(cause)} ${advice}`, {}, { cause })
  }
}

/** Absolute, since the worker would resolve a relative URL against its own. */
export function locateWasm(wasmUrl: string | URL | undefined): string {
  if (wasmUrl) return new URL(wasmUrl, globalThis.document?.baseURI ?? globalThis.location?.href).href
  return new URL('./sqlite.wasm', import.meta.url).href
}
