import { writeFile } from 'node:fs/promises'
import { type Command, InvalidArgumentError } from 'commander'
import type { Database } from '../../api/database.ts'
import type { ColumnInfo } from '../../api/schema.ts'
import { typeAffinity } from '../../tables/schema/column.ts'
import { define } from '../command.ts'
import { print } from '../output/terminal.ts'
import { atOption, type Context, inRepository } from '../repository.ts'

const ANY_VALUE = 'string | number | bigint | Uint8Array'

interface CodegenFlags {
  readonly out?: string
  readonly name: string
  readonly bigint?: boolean
}

type Column = Pick<ColumnInfo, 'name' | 'type' | 'nullable'>

export function addCodegen(program: Command): void {
  define(program, 'codegen', 'write the TypeScript types for open<Schema>()', 'codegen --out src/schema.ts')
    .option('-o, --out <file>', 'write to this file, not to standard output')
    .option('--name <name>', 'the name of the type', typeName, 'Schema')
    .option('--bigint', 'type integers as number | bigint, for values past 2^53')
    .addOption(atOption())
    .action(inRepository(codegen))
}

async function codegen({ db, flags }: Context<CodegenFlags>): Promise<void> {
  const lines = [
    '// Written by `offshoot codegen`. Run it again when the schema changes.',
    '',
    `export type ${flags.name} = {`,
  ]
  for (const { name, columns } of await sourcesOf(db)) {
    lines.push(`  ${property(name)}: {`)
    for (const column of columns) {
      lines.push(`    ${property(column.name)}: ${typeOf(column.type, flags)}${column.nullable ? ' | null' : ''}`)
    }
    lines.push('  }')
  }
  lines.push('}')
  if (flags.out === undefined) print(lines.join('\n'))
  else await writeFile(flags.out, `${lines.join('\n')}\n`)
}

/** All that the record calls can read: tables, and views. SQLite cannot tell which columns of a view may be NULL. */
async function sourcesOf(db: Database): Promise<{ name: string; columns: readonly Column[] }[]> {
  const sources: { name: string; columns: readonly Column[] }[] = await db.schema.tables()
  for (const { name } of await db.schema.views()) {
    const columns = await db.query<Omit<Column, 'nullable'>>('SELECT name, type FROM pragma_table_info(?)', [name])
    sources.push({ name, columns: columns.map((column) => ({ ...column, nullable: true })) })
  }
  return sources
}

function typeOf(declared: string, { bigint }: CodegenFlags): string {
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
