import { isBuiltin } from 'node:module'
import { posix } from 'node:path'
import { parseSync } from 'vite'

const CORE = ['api', 'worker/limits.ts', 'worker/git']
const ENGINE = ['api', 'worker', 'sync', 'exchange']

/** What each part of src may import besides itself. A file belongs to the longest name that it starts with. */
const MAY_IMPORT = {
  api: [],
  client: ['api'],
  react: ['api'],
  kysely: ['api'],
  'worker/limits.ts': ['api'],
  'worker/git': CORE,
  'worker/storage': CORE,
  'worker/repo': [...CORE, 'worker/storage'],
  sync: [...CORE, 'worker/storage', 'worker/repo'],
  worker: ENGINE,
  exchange: ENGINE,
  'worker/main.ts': [...ENGINE, 'client'],
  server: [...CORE, 'sync'],
  github: [...ENGINE, 'client'],
  node: [...ENGINE, 'client'],
  cli: [...ENGINE, 'client', 'server', 'github', 'node'],
}
const MAY_USE_NODE = ['node', 'server', 'cli']

const isIn = (file, part) => file === part || file.startsWith(`${part}/`)

function partOf(file) {
  const parts = Object.keys(MAY_IMPORT).filter((part) => isIn(file, part))
  return parts.sort((a, b) => b.length - a.length)[0]
}

/** `eager` imports run before the file does, so only they can form a cycle. */
function importsOf(file, code) {
  const { program, module } = parseSync(file, code)
  const declared = program.body
    .filter((node) => node.source)
    .map((node) => ({ name: node.source.value, eager: (node.importKind ?? node.exportKind) !== 'type' }))
  const dynamic = module.dynamicImports.map(({ moduleRequest: { start, end } }) => ({
    name: code.slice(start + 1, end - 1),
    eager: false,
  }))
  return [...declared, ...dynamic].map((found) => ({
    ...found,
    target: found.name.startsWith('.') ? posix.join(posix.dirname(file), found.name) : undefined,
  }))
}

function wrongWay(file, imports) {
  const part = partOf(file)
  if (!part) return [`${file} is in no known part. Add its folder to scripts/imports.js.`]
  const allowed = [part, ...MAY_IMPORT[part]]
  return imports.flatMap(({ name, target }) => {
    if (isBuiltin(name) && name !== 'buffer' && !MAY_USE_NODE.includes(part))
      return `${file} imports ${name}, which browsers lack.`
    if (!target || target.startsWith('../') || allowed.some((other) => isIn(target, other))) return []
    return `${file} imports ${target}, but ${part} may only import from: ${allowed.join(', ')}.`
  })
}

function cycles(graph) {
  const found = []
  const done = new Set()
  function visit(file, trail) {
    if (trail.includes(file)) found.push(`Import cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' -> ')}`)
    if (trail.includes(file) || done.has(file)) return
    for (const { target, eager } of graph.get(file) ?? []) if (target && eager) visit(target, [...trail, file])
    done.add(file)
  }
  for (const file of graph.keys()) visit(file, [])
  return found
}

/** Describes each import that runs the wrong way, and each cycle. `sources` holds code by its path inside src. */
export function importProblems(sources) {
  const graph = new Map(Object.entries(sources).map(([file, code]) => [file, importsOf(file, code)]))
  return [...[...graph].flatMap(([file, imports]) => wrongWay(file, imports)), ...cycles(graph)]
}
