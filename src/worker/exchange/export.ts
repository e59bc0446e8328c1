import { OffshootError } from '../../api/error.ts'
import type { ExportOptions } from '../../api/exchange.ts'
import { ByteSink } from '../../primitives/byte-sink.ts'
import { toBytes } from '../../primitives/bytes.ts'
import { encodeLine } from '../../tables/format/line.ts'
import type { Caller } from '../core/store.ts'
import type { Runner } from '../session/reader.ts'
import { reading } from '../session/run.ts'
import { writeBundle } from './bundle/write.ts'
import { writeCsv } from './csv/write.ts'
import { checkOptions, FORMATS } from './options.ts'
import { list, listAll, type Write } from './rows/listing.ts'
import { writeJson } from './rows/write-json.ts'
import { exportDatabase, exportScript } from './sqlite/export.ts'

export async function exportFile(caller: Caller, { format, table }: Partial<ExportOptions>): Promise<Uint8Array> {
  checkOptions({ table })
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
      return collect(caller, (runner, write) => writeCsv(list(runner, table ?? onlyTable(runner)), write))
    case 'jsonl':
      return collect(caller, (runner, write) => {
        const { columns, each } = list(runner, table ?? onlyTable(runner))
        each((row) => write(`${encodeLine(columns, row)}\n`))
      })
    case 'json':
      return collect(caller, (runner, write) => writeJson(table ? list(runner, table) : listAll(runner), write))
    case 'yaml': {
      const { writeYaml } = await import('./rows/write-yaml.ts')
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
