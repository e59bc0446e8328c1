import type { Exchange, ImportOptions, ImportResult } from '../../../api/exchange.ts'
import type { CommitOptions, Sql } from '../../../api/sql.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import { type Definition, readRoots } from './definitions.ts'
import { type Folder, fault, follow } from './folder.ts'
import { type Entry, readEntries } from './records.ts'
import { CollectionTable } from './tables.ts'

export type { Folder } from './folder.ts'

/** Imports an inGitDB database as one commit, with a table for each collection and subcollection. */
export async function importIngitdb(
  db: Pick<Sql, 'exec'> & Pick<Exchange, 'import'>,
  folder: Folder,
  { message = 'Import an inGitDB database', author, dryRun }: CommitOptions & Pick<ImportOptions, 'dryRun'> = {},
): Promise<ImportResult> {
  const tables: CollectionTable[] = []

  async function add(definition: Definition, entries: readonly Entry[], parent?: CollectionTable): Promise<void> {
    const table = new CollectionTable(definition, entries, parent)
    const twin = tables.find(({ name }) => fold(name) === fold(table.name))
    if (twin) throw fault(definition.file, `"${twin.definition.id}" also becomes the table "${table.name}". Rename one`)
    tables.push(table)
    for (const child of definition.children) {
      const below: Entry[][] = []
      for (const { home, keys, file } of entries) {
        below.push(await readEntries(folder, child, follow(home, child.name, file), keys))
      }
      await add(child, below.flat(), table)
    }
  }

  for (const root of await readRoots(folder)) await add(root, await readEntries(folder, root, root.path, []))
  const script = [
    ...tables.map((table) => table.createSql(tables)),
    ...tables.flatMap((table) => table.insertSql(tables)),
  ]
  if (dryRun) return db.import(script.join(';\n'), { format: 'sql', dryRun })
  const { commit } = await db.exec(script.join(';\n'), [], { message, author })
  return { commit, tables: Object.fromEntries(tables.map(({ name, entries }) => [name, entries.length])) }
}
