import { OffshootError } from '../../api/error.ts'
import type { Migration } from '../../api/schema.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { caseSafeName, originalName } from '../../git/repo/names.ts'
import type { Path, PathEdit, Rooted } from '../../git/repo/paths.ts'
import { fileAt, fileNode, folderAt, isFile } from '../../git/repo/paths.ts'
import { toBytes, toText } from '../../primitives/bytes.ts'
import { byText } from '../../primitives/collections.ts'
import { decodeHandText } from '../../primitives/hand-text.ts'
import type { Command } from '../sql/command.ts'
import { parseScript } from '../sql/command.ts'
import { normalize, tokenize } from '../sql/tokens.ts'
import { SCHEMA_FOLDER } from './schema-files.ts'

export const MIGRATIONS: Path = [SCHEMA_FOLDER, 'migrations']

/** A migration that has run is kept as `<id>.sql`, with an `<id>.json` if there is more to say than its SQL. */
const pathOf = (id: string, extension: 'sql' | 'json'): Path => [...MIGRATIONS, `${caseSafeName(id)}.${extension}`]

export const migrationsFolder = ({ objects, tree }: Rooted): Promise<Oid | undefined> =>
  folderAt(objects, tree, MIGRATIONS)

/** Whether two texts differ at most in white space, comments and a last semicolon. */
export function sameMigrationSql(a: string, b: string): boolean {
  const tokensOf = (text: string) => {
    // A checkout on Windows may give an app's SQL other line ends, in its strings too.
    const sql = toText(toBytes(text.replaceAll('\r\n', '\n')))
    const tokens = Array.from(tokenize(sql), ({ start, end }) => sql.slice(start, end))
    return JSON.stringify(tokens.slice(0, tokens.findLastIndex((token) => token !== ';') + 1))
  }
  return a.trim() === b.trim() || tokensOf(a) === tokensOf(b)
}

const rulesIn = ({ merge = {} }: Pick<Migration, 'merge'>) => Object.entries(merge).sort(([a], [b]) => byText(a, b))

export const sameMigration = (a: Migration, b: Migration): boolean =>
  sameMigrationSql(a.sql, b.sql) && JSON.stringify(rulesIn(a)) === JSON.stringify(rulesIn(b))

export async function readMigration({ objects, tree }: Rooted, id: string): Promise<Migration | undefined> {
  const [sql, json] = [await fileAt(objects, tree, pathOf(id, 'sql')), await fileAt(objects, tree, pathOf(id, 'json'))]
  if (!sql) return undefined
  try {
    const { breaking, merge } = json ? JSON.parse(decodeHandText(json)) : ({} as Partial<Migration>)
    return { id, sql: toText(sql), breaking: breaking === true, merge }
  } catch {
    const file = pathOf(id, 'json').join('/')
    throw new OffshootError('CORRUPT', `${file} must hold a JSON object.`, { file })
  }
}

/** The migrations in a tree that are not among `known`. An id that was too long for its file's name is given as that name. */
export async function migrationsBesides(
  root: Rooted,
  known: Iterable<string>,
): Promise<Pick<Migration, 'id' | 'breaking'>[]> {
  const folder = await root.objects.tree(await migrationsFolder(root))
  const names = new Set(Array.from(known, caseSafeName))
  const found: Pick<Migration, 'id' | 'breaking'>[] = []
  for (const name of folder.entries.flatMap((entry) => /^(.*)\.sql$/.exec(entry.name)?.[1] ?? [])) {
    if (names.has(name)) continue
    const json = folder.get(`${name}.json`)
    const breaking = isFile(json) && /"breaking"\s*:\s*true/.test(decodeHandText(await root.objects.blob(json.oid)))
    found.push({ id: originalName(name) ?? name, breaking })
  }
  return found
}

export function migrationEdits(draft: Draft, { id, sql, breaking, merge = {} }: Migration): PathEdit[] {
  const file = (text: string) => fileNode(draft.addBlob(toBytes(`${text}\n`)))
  const settings = JSON.stringify(
    {
      breaking: breaking || undefined,
      merge: Object.keys(merge).length > 0 ? Object.fromEntries(rulesIn({ merge })) : undefined,
    },
    null,
    2,
  )
  const edits: PathEdit[] = [[pathOf(id, 'sql'), file(sql.replaceAll('\r\n', '\n').trim())]]
  return settings === '{}' ? edits : [...edits, [pathOf(id, 'json'), file(settings)]]
}

/** The message of the commit that runs a migration, by which a merge knows it. */
export const migrationMessage = (id: string): string => `Migrate ${id}`

export function writesRows({ action }: Command): boolean {
  const createsFromQuery = action.kind === 'ddl' && action.object === 'TABLE' && action.rest[0]?.keyword === 'AS'
  return action.kind === 'write' || createsFromQuery
}

export const dropsValues = ({ action }: Command): boolean =>
  action.kind === 'ddl' && action.object === 'TABLE' && (action.verb === 'DROP' || action.rest[0]?.keyword === 'DROP')

/** Whether a migration does more than add to the schema or rename things. */
export const touchesValues = ({ sql }: Migration): boolean =>
  parseScript(sql).some((command) => writesRows(command) || dropsValues(command))

/** The folded names of the tables that a migration inserts into, or tries to. */
export const insertsInto = ({ sql }: Migration): Set<string> =>
  new Set(Array.from(normalize(sql).matchAll(/\binto (?:main \. )?(\S+)/g), ([, name]) => name as string))
