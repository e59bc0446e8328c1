import { OffshootError } from '../api/error.ts'
import type { ExportOptions } from '../api/exchange.ts'
import type { Caller } from '../worker/core/store.ts'
import { Source } from '../worker/features/sql/record-sql.ts'
import { encodeLine } from '../worker/format/line.ts'
import { ByteSink } from '../worker/primitives/byte-sink.ts'
import { toBytes } from '../worker/primitives/bytes.ts'
import type { Runner } from '../worker/session/reader.ts'
import { reading } from '../worker/session/run.ts'
import type { Cell } from '../worker/sql/cell.ts'
import { quoteName } from '../worker/sql/tokens.ts'
import { writeBundle } from './bundle/write.ts'
import { isNumeric } from './csv/spelling.ts'
import { csvHeader, csvLine } from './csv/write.ts'
import { checkOptions, FORMATS } from './options.ts'
import { exportDatabase, exportScript } from './sqlite/export.ts'

export type Write = (text: string) => void

/** A table or view, in the order of its key. */
export interface Listing {
  readonly name: string
  readonly columns: readonly string[]
  readonly types: readonly string[]
  each(visit: (row: Cell[]) => void): void
}

export async function exportFile(caller: Caller, { format, table }: Partial<ExportOptions>): Promise<Uint8Array> {
  checkOptions({ format, table })
  switch (format) {
    case 'bundle':
      if (table === undefined) return writeBundle(caller.store)
      throw new OffshootError('INVALID', 'A bundle holds the whole store. Leave out the option table.', {
        option: 'table',
      })
    case 'sqlite':
      return reading(caller, (runner) => exportDatabase(caller.store.sqlite, runner, table))
    case 'sql':
      return collect(caller, (runner, write) => exportScript(runner, table, write))
    case 'csv':
      return collect(caller, (runner, write) => {
        const { columns, types, each } = list(runner, table ?? onlyTable(runner))
        const numeric = types.map(isNumeric)
        write(csvHeader(columns))
        each((row) => write(csvLine(row, numeric)))
      })
    case 'jsonl':
      return collect(caller, (runner, write) => {
        const { columns, each } = list(runner, table ?? onlyTable(runner))
        each((row) => write(`${encodeLine(columns, row)}\n`))
      })
    case 'json':
      return collect(caller, (runner, write) => writeJson(table ? list(runner, table) : listAll(runner), write))
    case 'yaml': {
      const { writeYaml } = await import('./rows/yaml.ts')
      return collect(caller, (runner, write) => writeYaml(table ? list(runner, table) : listAll(runner), write))
    }
    default:
      throw new OffshootError('INVALID', `export() needs a format: ${FORMATS.join(', ')}.`, { option: 'format' })
  }
}

function collect(caller: Caller, work: (runner: Runner, write: Write) => void): Promise<Uint8Array> {
  return reading(caller, (runner) => {
    const sink = new ByteSink(4096)
    let pending = ''
    work(runner, (text) => {
      pending += text
      if (pending.length < 65_536) return
      sink.write(toBytes(pending))
      pending = ''
    })
    sink.write(toBytes(pending))
    return sink.bytes.slice()
  })
}

function onlyTable({ schema }: Runner): string {
  const names = schema.tables.map(({ name }) => name)
  if (names.length === 1) return names[0] as string
  const message = `This format holds one table. Set the option table (there are ${names.length}: ${names.join(', ')}).`
  throw new OffshootError('INVALID', message, { option: 'table' })
}

function list(runner: Runner, table: string): Listing {
  const { db, schema } = runner
  const source = new Source(runner, table)
  const described = "SELECT name, type FROM pragma_table_xinfo(?, 'main') WHERE hidden != 1"
  const info = db.all(described, [source.name]) as [name: string, type: string][]
  const [columns, types] = [info.map(([name]) => name), info.map(([, type]) => type)]
  const order = schema.table(table) ? ` ORDER BY ${source.key.map(quoteName).join(', ')}` : ''
  const sql = `SELECT * FROM ${source.sql}${order}`
  return { name: source.name, columns, types, each: (visit) => db.using(sql, false, (rows) => rows.each([], visit)) }
}

const listAll = (runner: Runner): Listing[] => runner.schema.tables.map(({ name }) => list(runner, name))

function writeJson(content: Listing | Listing[], write: Write): void {
  const writeRows = ({ columns, each }: Listing, indent: string) => {
    let count = 0
    write('[')
    each((row) => write(`${count++ > 0 ? ',' : ''}\n${indent}  ${encodeLine(columns, row)}`))
    write(count > 0 ? `\n${indent}]` : ']')
  }
  if (Array.isArray(content)) {
    write('{')
    for (const [i, listing] of content.entries()) {
      write(`${i > 0 ? ',' : ''}\n  ${JSON.stringify(listing.name)}: `)
      writeRows(listing, '  ')
    }
    write('\n}')
  } else {
    writeRows(content, '')
  }
  write('\n')
}
