import { invalid } from '../../api/error.ts'
import type { Migration } from '../../api/schema.ts'

interface Journal {
  readonly entries: readonly { readonly idx: number; readonly tag: string }[]
}

/** The text of each `.sql` file by its path, as `import.meta.glob` gives it. */
type Files = Readonly<Record<string, unknown>>

/** The `.sql` files that Drizzle Kit wrote, the `migrations.js` that it writes for Expo, or in Node their folder. */
export type MigrationFiles = Files | { readonly journal: Journal; readonly migrations: Files } | string

/**
 * Drizzle Kit turns foreign keys on again after the first table that it rebuilds, and dropping the next would then run
 * its cascades. They stay off to the end instead, where Offshoot checks them all.
 */
const KEYS_ON = /^PRAGMA foreign_keys=ON;(--> statement-breakpoint)?\r?\n?/gm

/** Drizzle Kit's migrations, for `open()` or `db.migrate()`. Each has its file's name as its id. */
export function drizzleMigrations(source: MigrationFiles): Migration[] {
  if (typeof source === 'string') return drizzleMigrations(readFolder(source))
  const { journal, migrations: files = source } = (source ?? {}) as { journal?: Journal; migrations?: Files }
  const texts = new Map(Object.entries(files ?? {}).map(([path, file]) => [idOf(path), textOf(path, file)]))
  if (texts.size === 0)
    throw invalid('drizzleMigrations() was given no files. Check the path, and run drizzle-kit generate.')
  const entries = journal?.entries ?? [...texts.keys()].sort().map((tag, idx) => ({ tag, idx }))
  return entries.map(({ tag, idx }) => {
    const sql = texts.get(tag) ?? texts.get(`m${String(idx).padStart(4, '0')}`)
    if (sql === undefined) throw invalid(`The journal lists the migration "${tag}", but its file was not given.`)
    return { id: tag, sql: sql.replace(KEYS_ON, '') }
  })
}

const idOf = (path: string) => path.replace(/([\\/]migration)?\.sql$/, '').replace(/^.*[\\/]/, '')

function textOf(path: string, file: unknown): string {
  const text = (file as { default?: unknown } | null)?.default ?? file
  if (typeof text === 'string') return text
  throw invalid(`"${path}" was not given as text. With import.meta.glob, pass { query: '?raw', eager: true }.`)
}

/** Node's modules are asked for by name, so that a bundler for browsers never sees them. */
function readFolder(folder: string): Files {
  const fs = globalThis.process?.getBuiltinModule?.('node:fs')
  if (!fs) throw invalid('Only Node can read a folder of migrations. Pass their texts, as import.meta.glob gives them.')
  if (!fs.existsSync(folder)) throw invalid(`There is no folder "${folder}". Run drizzle-kit generate first.`)
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.sql'))
  return Object.fromEntries(names.map((name) => [name, fs.readFileSync(`${folder}/${name}`, 'utf8')]))
}
