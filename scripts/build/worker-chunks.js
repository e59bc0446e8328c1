import { readFileSync } from 'node:fs'
import { minifySync } from 'vite'

const LOADER = readFileSync(new URL('chunk-loader.js', import.meta.url), 'utf8')

/** How Rolldown writes an `import()` in CommonJS, with or without a call that adapts the module. */
const LAZY_IMPORT = /Promise\.resolve\(\)(\.then\(\(\) => (?:\/\*[^*]*\*\/ )?(?:[\w$.]+\()?require\(("[^"]+")\))/g

const nameOf = (fileName) => JSON.stringify(`./${fileName}`)

function factoryOf({ code, fileName, dynamicImports }) {
  const linked = code.replace(LAZY_IMPORT, '__load($2)$1')
  for (const target of dynamicImports) {
    if (target === fileName || linked.includes(`__load(${nameOf(target)})`)) continue
    throw new Error(`${fileName} imports ${target} in a form that LAZY_IMPORT does not match.`)
  }
  return `function (module, exports, require, __load) {\n${linked}\n}`
}

function minify(fileName, code) {
  const result = minifySync(fileName, code, { module: true, compress: { target: 'es2022' } })
  if (result.errors.length > 0) throw new Error(`${fileName}: ${result.errors[0].message}`)
  return result.code
}

/** Turns CommonJS chunks into one worker that holds all it needs to start, and files for chunk-loader.js to load. */
function link(_, bundle) {
  const chunks = Object.values(bundle).filter(({ type }) => type === 'chunk')
  const entry = chunks.find(({ isEntry }) => isEntry)
  const eager = new Set([entry])
  for (const chunk of eager) for (const name of chunk.imports) eager.add(bundle[name])
  const lazy = chunks.filter((chunk) => !eager.has(chunk))

  const factories = [...eager].map((chunk) => `${nameOf(chunk.fileName)}: ${factoryOf(chunk)}`)
  // Vite would turn a small file into a data: URL, which a strict CSP refuses.
  const table = lazy.map(
    ({ fileName, imports }) =>
      `${nameOf(fileName)}: [new URL("./${fileName}?no-inline", import.meta.url), [${imports.map(nameOf)}]]`,
  )
  entry.code = [
    // A bundler may turn the worker into a classic script.
    '"use strict";',
    LOADER,
    minify(entry.fileName, `self.offshootChunks = {${factories}}`),
    `;startWorker(${nameOf(entry.fileName)}, self.offshootChunks, {\n${table.join(',\n')}\n})\n`,
  ].join('\n')
  for (const chunk of lazy) {
    chunk.code = minify(chunk.fileName, `self.offshootChunks[${nameOf(chunk.fileName)}] = ${factoryOf(chunk)}`)
  }
  for (const chunk of eager) if (chunk !== entry) delete bundle[chunk.fileName]
}

/** It runs last, since Vite collects licences from the chunks that it deletes. */
export function workerChunks() {
  return { name: 'worker-chunks', generateBundle: { order: 'post', handler: link } }
}
