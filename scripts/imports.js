import { isBuiltin } from 'node:module'
import { posix } from 'node:path'
import { parseSync } from 'vite'

/** The engine, from the bottom up. Each layer may import those before it. */
const LAYERS = [
  'api',
  'primitives',
  'git/formats',
  'git/storage',
  'git/repo',
  'sync',
  'tables/sql',
  'tables/schema',
  'tables/format',
  'tables/crypto',
  'tables/state',
  'tables/replica',
  'merge',
  'worker/core',
  'worker/shares',
  'worker/session',
  'worker/features',
  'worker/exchange',
  'worker/calls.ts',
  'worker/engine.ts',
]
const below = (layer) => LAYERS.slice(0, LAYERS.indexOf(layer))

/** What each part of src may import besides itself. A file belongs to the first part that holds it. */
const MAY_IMPORT = {
  'git/storage/disk': below('sync'),
  ...Object.fromEntries(LAYERS.map((layer) => [layer, below(layer)])),
  client: ['api'],
  adapters: ['api', 'tables/sql/command.ts', 'tables/sql/tokens.ts'],
  mount: below('sync'),
  devtools: ['api', 'mount'],
  'server/validator.ts': [...LAYERS, 'node', 'server'],
  server: ['api', 'primitives', 'git/storage/refs.ts'],
  github: LAYERS,
  'worker/main.ts': [...LAYERS, 'client'],
  node: [...LAYERS, 'client'],
  cli: [...LAYERS, 'server', 'github', 'node'],
}
const MAY_USE_NODE = ['git/storage/disk', 'node', 'server', 'server/validator.ts', 'cli']

const isIn = (file, part) => file === part || file.startsWith(`${part}/`)

const partOf = (file) => Object.keys(MAY_IMPORT).find((part) => isIn(file, part))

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
