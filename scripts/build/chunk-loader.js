/**
 * The head of the built worker. It loads the worker's lazy chunks as plain files, where native imports would have two
 * faults: by default Vite folds them all into the first download, and a browser remembers an import that failed
 * offline for as long as the worker lives.
 *
 * `factories` holds the chunks at hand, as CommonJS. `lazy` holds the others as `[url, chunks it requires]`, and
 * each of those adds itself to `factories` when it runs.
 */
// biome-ignore lint/correctness/noUnusedVariables: The build appends the call.
function startWorker(entry, factories, lazy) {
  const modules = {}
  const downloads = {}
  let failures = 0

  function use(name) {
    if (!modules[name]) {
      modules[name] = { exports: {} }
      factories[name](modules[name], modules[name].exports, use, load)
    }
    return modules[name].exports
  }

  function download(name) {
    if (factories[name]) return undefined
    // Next.js gives a path with no origin.
    const url = new URL(lazy[name][0], location.origin)
    url.searchParams.delete('no-inline')
    if (name in downloads) url.searchParams.set('retry', failures)
    downloads[name] ??= import(/* @vite-ignore */ /* webpackIgnore: true */ url.href).catch((cause) => {
      failures++
      downloads[name] = undefined
      throw use(entry).chunkFailure(url.href, cause)
    })
    return downloads[name]
  }

  function load(name) {
    const needed = new Set([name])
    for (const each of needed) for (const other of lazy[each]?.[1] ?? []) needed.add(other)
    return Promise.all([...needed].map(download))
  }

  use(entry)
}
