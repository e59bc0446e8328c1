/** Node's modules are asked for by name, so that a bundler for browsers never sees them. */
export async function compileWasm(wasmUrl: string | URL | undefined): Promise<WebAssembly.Module> {
  const node = globalThis.process
  if (wasmUrl === undefined && node?.getBuiltinModule) {
    const file = node
      .getBuiltinModule('node:module')
      .createRequire(import.meta.url)
      .resolve('sql.js/dist/sql-wasm.wasm')
    return WebAssembly.compile(await node.getBuiltinModule('node:fs/promises').readFile(file))
  }
  // Bundlers find the file by this very expression.
  const response = await fetch(wasmUrl ?? new URL('./sqlite.wasm', import.meta.url))
  if (!response.ok) throw new Error(`the server answered ${response.status}`)
  return WebAssembly.compile(await response.arrayBuffer())
}
