import { writeFile } from 'node:fs/promises'
import { type Command, InvalidArgumentError, Option } from 'commander'
import type { Database } from '../../api/database.ts'
import type { ColumnInfo, TableInfo } from '../../api/schema.ts'
import { typeAffinity } from '../../tables/schema/column.ts'
import { namesIn, splitList } from '../../tables/sql/tokens.ts'
import { action, type CommonFlags, define } from '../command.ts'
import { readMigrations } from '../migration-files.ts'
import { print, printable } from '../output/terminal.ts'
import { atOption, withRepository } from '../repository.ts'

const ANY_VALUE = 'string | number | bigint | Uint8Array'

interface CodegenFlags {
  readonly out?: string
  readonly name: string
  readonly bigint?: boolean
  readonly migrations?: string
  readonly kysely?: boolean
}

interface Column extends Pick<ColumnInfo, 'name' | 'type' | 'nullable'> {
  /** Whether SQLite gives it a value where an insert does not, or always. */
  readonly filled?: 'by default' | 'always' | undefined
}

interface Source {
  readonly name: string
  readonly columns: readonly Column[]
}

export function addCodegen(program: Command): void {
  define(
    program,
    'codegen',
    'write the TypeScript types for open<Schema>()',
    'codegen --out src/schema.ts',
    'codegen --migrations src/migrations.ts --out src/schema.ts',
    'codegen --migrations migrations --kysely',
  )
    .option('-o, --out <file>', 'write to this file, not to standard output')
    .option('--name <name>', 'the name of the type', typeName, 'Schema')
    .option('--bigint', 'type integers as number | bigint, for values past 2^53')
    .option('--kysely', 'write the types for Kysely<Schema>')
    .addOption(
      new Option('--migrations <path>', 'use no repository, but a folder of .sql files or a module').conflicts('at'),
    )
    .addOption(atOption())
    .action(action(codegen))
}

async function codegen(flags: CodegenFlags & CommonFlags): Promise<void> {
  if (flags.migrations === undefined) return withRepository(flags, ({ db }) => writeTypes(db, flags))
  const { openInMemory } = await import('../../node/memory.ts')
  const db: Database = await openInMemory({ migrations: await readMigrations(flags.migrations) })
  await writeTypes(db, flags).finally(() => db.close())
}

async function writeTypes(db: Database, flags: CodegenFlags): Promise<void> {
  const lines = (flags.kysely ? forKysely : forOffshoot)(await sourcesOf(db), flags)
  const text = ['// Written by `offshoot codegen`. Run it again when the schema changes.', ...lines].join('\n')
  if (flags.out === undefined) print(text)
  else await writeFile(flags.out, `${printable(text)}\n`)
}

function forOffshoot(sources: readonly Source[], flags: CodegenFlags): string[] {
  const required = sources.map(({ name, columns }) => {
    const names = columns.filter(({ nullable, filled }) => !nullable && !filled).map((column) => column.name)
    return `  ${property(name)}: ${names.map((column) => JSON.stringify(column)).join(' | ') || 'never'}`
  })
  return [
    '',
    `export type ${flags.name} = import('offshoot').Checked<{`,
    ...members(sources, (column) => typeOf(column, flags)),
    '}, {',
    '  // The columns that an insert must give.',
    ...required,
    '}>',
  ]
}

function forKysely(sources: readonly Source[], flags: CodegenFlags): string[] {
  const wrappers = { 'by default': 'Generated', always: 'GeneratedAlways' }
  const wrapped = (column: Column) =>
    column.filled ? `kysely.${wrappers[column.filled]}<${typeOf(column, flags)}>` : typeOf(column, flags)
  const imports = sources.some(({ columns }) => columns.some(({ filled }) => filled))
  return [
    ...(imports ? ["import type * as kysely from 'kysely'"] : []),
    '',
    `export interface ${flags.name} {`,
    ...members(sources, wrapped),
    '}',
  ]
}

const members = (sources: readonly Source[], type: (column: Column) => string): string[] =>
  sources.flatMap(({ name, columns }) => [
    `  ${property(name)}: {`,
    ...columns.map((column) => `    ${property(column.name)}: ${type(column)}`),
    '  }',
  ])

/** All that the record calls can read: tables, and views. SQLite cannot tell which columns of a view may be NULL. */
async function sourcesOf(db: Database): Promise<Source[]> {
  const sources: Source[] = (await db.schema.tables()).map((table) => ({
    name: table.name,
    columns: table.columns.map((column) => ({ ...column, filled: filledOf(table, column) })),
  }))
  for (const { name } of await db.schema.views()) {
    const columns = await db.query<{ name: string; type: string }>('SELECT name, type FROM pragma_table_info(?)', [
      name,
    ])
    sources.push({ name, columns: columns.map((column) => ({ ...column, nullable: true })) })
  }
  return sources
}

function filledOf({ primaryKey, sql }: TableInfo, column: ColumnInfo): Column['filled'] {
  if (column.generated) return 'always'
  const isOnlyKey = column.primaryKey && primaryKey.length === 1
  const isRowid = isOnlyKey && /^integer$/i.test(column.type) && !namesIn(splitList(sql).after).has('without')
  return isRowid || !/^null$/i.test(column.default ?? 'null') ? 'by default' : undefined
}

const typeOf = ({ type, nullable }: Column, flags: CodegenFlags) => valueType(type, flags) + (nullable ? ' | null' : '')

function valueType(declared: string, { bigint }: CodegenFlags): string {
  const integer = bigint ? 'number | bigint' : 'number'
  const affinity = typeAffinity(declared, true)
  const blob = /BLOB/i.test(declared) ? 'Uint8Array' : ANY_VALUE
  if (affinity !== 'NUMERIC') return { INTEGER: integer, TEXT: 'string', BLOB: blob, REAL: 'number' }[affinity]
  // Such a column keeps text that is not a number, which is what a date or a UUID is.
  return /BOOL|DEC|NUM/i.test(declared) ? integer : `string | ${integer}`
}

const property = (name: string) => (/^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name))

function typeName(text: string): string {
  if (/^[A-Z][\w$]*$/.test(text)) return text
  throw new InvalidArgumentError('It must be a name with a capital first letter, such as Schema.')
}
