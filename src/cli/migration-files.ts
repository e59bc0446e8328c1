import { readdir, readFile, stat } from 'node:fs/promises'
import { basename, join, resolve } from 'node:path'
import { invalid, messageOf, OffshootError } from '../api/error.ts'
import type { Migration } from '../api/schema.ts'

/** The migrations in a folder of `.sql` files, in one such file, or in a module or JSON file that has the list. */
export async function readMigrations(path: string): Promise<Migration[]> {
  const found = await stat(path).catch(() => undefined)
  if (!found) throw new OffshootError('NOT_FOUND', `There is no file or folder "${path}".`, { path })
  if (found.isDirectory()) return readFolder(path)
  if (/\.sql$/i.test(path)) return [await readSql(path, basename(path))]

  // Node 20 cannot import TypeScript by itself.
  const { createJiti } = await import('jiti')
  const loading = createJiti(import.meta.url, { fsCache: false }).import<Record<string, unknown>>(resolve(path))
  const module = await loading.catch((error) => {
    throw invalid(`"${path}" could not be loaded: ${messageOf(error).split('\n')[0]}`)
  })
  const list = [module.migrations, module.default, module].find(Array.isArray)
  if (!list) throw invalid(`"${path}" must export a list of { id, sql }, as "migrations" or as its default.`)
  return list
}

async function readFolder(folder: string): Promise<Migration[]> {
  const names = (await readdir(folder, { recursive: true })).filter((name) => /(?<!\bdown)\.sql$/i.test(name))
  if (names.length === 0) throw invalid(`The folder "${folder}" has no .sql file.`)
  names.sort(new Intl.Collator('en', { numeric: true }).compare)
  return Promise.all(names.map((name) => readSql(join(folder, name), name)))
}

const readSql = async (path: string, name: string): Promise<Migration> => ({
  id: name.slice(0, -'.sql'.length).replace(/[\\/]/g, '-'),
  sql: await readFile(path, 'utf8'),
})
