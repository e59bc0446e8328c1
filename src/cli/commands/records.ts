import type { Command } from 'commander'
import type { Database } from '../../api/database.ts'
import { invalid, OffshootError } from '../../api/error.ts'
import type { TableInfo } from '../../api/schema.ts'
import type { Row } from '../../api/sql.ts'
import { fold } from '../../tables/sql/tokens.ts'
import { action, type CommonFlags, define } from '../command.ts'
import { withGitHub } from '../github.ts'
import { parseFields, textOf } from '../input.ts'
import { type FormatFlags, printRecord, printReport, reportFormats, rowFormats } from '../output/formats.ts'
import type { Fields } from '../output/table.ts'
import { parseAddress, parseKey, parseRow } from '../record.ts'
import { atOption, withRepository } from '../repository.ts'

/** A table or a collection, addressed by the text of the command line. */
interface Source {
  get(key: string): Promise<object | undefined>
  create(key: string | undefined, data: string): Promise<object>
  update(key: string, data: string): Promise<object>
  delete(key: string): Promise<boolean>
}

/** What a local database and GitHub have in common. */
interface RowCalls {
  get(table: string, key: Fields): Promise<Row | undefined>
  insert(table: string, row: Row): Promise<Row>
  update(table: string, key: Fields, patch: Row): Promise<Row>
  delete(table: string, key: Fields): Promise<number>
}

interface DataFlags extends FormatFlags {
  readonly data: string
}

const DATA = 'the fields, as YAML or JSON; - reads standard input'

export function addRecords(program: Command): void {
  define(program, 'get <table/key>', 'print one row or document', 'get people/7', 'get orders/2026/17 --format json')
    .addOption(atOption())
    .addOption(rowFormats())
    .action(
      onRecord(async (source, flags: FormatFlags, address) => {
        await printRecord(flags, (await source.get(keyOf(address))) ?? missing(address))
      }),
    )

  define(
    program,
    'create <table[/key]>',
    'add a row or document, and print it as stored',
    "create people --data '{name: Ada, born: 1815}'",
    'create people/7 --data - < ada.yaml',
  )
    .option('--data <yaml>', DATA, '{}')
    .addOption(rowFormats())
    .action(
      onRecord(async (source, flags: DataFlags, address) => {
        await printRecord(flags, await source.create(parseAddress(address).key, await textOf(flags.data)))
      }),
    )

  define(
    program,
    'update <table/key>',
    'set the given fields, and leave the others',
    "update people/7 --data 'born: 1815'",
  )
    .requiredOption('--data <yaml>', DATA)
    .addOption(rowFormats())
    .action(
      onRecord(async (source, flags: DataFlags, address) => {
        await printRecord(flags, await source.update(keyOf(address), await textOf(flags.data)))
      }),
    )

  define(program, 'delete <table/key>', 'delete a row or document', 'delete people/7')
    .addOption(reportFormats())
    .action(
      onRecord(async (source, flags: FormatFlags, address) => {
        if (!(await source.delete(keyOf(address)))) missing(address)
        await printReport(flags, { deleted: 1 }, () => `Deleted ${address}.`)
      }),
    )
}

function onRecord<F>(run: (source: Source, flags: F, address: string) => Promise<void>) {
  return action((flags: F & CommonFlags, address: string) => {
    const { table } = parseAddress(address)
    const isNamed = ({ name }: { name: string }) => fold(name) === fold(table)
    if (flags.github !== undefined) {
      return withGitHub(flags.github, flags, async (github) => {
        const info = (await github.tables()).find(isNamed)
        if (!info) throw new OffshootError('NOT_FOUND', `There is no table "${table}". A collection needs a clone.`)
        await run(rows(github, info), flags, address)
      })
    }
    return withRepository(flags, async ({ db }) => {
      const isCollection = (await db.collections.list()).some(isNamed)
      await run(isCollection ? documents(db, table) : rows(db, await db.schema.table(table)), flags, address)
    })
  })
}

function rows(db: RowCalls, table: TableInfo): Source {
  const { name } = table
  const fields = async (data: string) => (await parseRow(table, data, '--data')) as Row
  return {
    get: async (key) => db.get(name, await parseKey(table, key)),
    create: async (key, data) =>
      db.insert(name, withKey(await fields(data), key === undefined ? {} : await parseKey(table, key)) as Row),
    update: async (key, data) => db.update(name, await parseKey(table, key), await fields(data)),
    delete: async (key) => (await db.delete(name, await parseKey(table, key))) > 0,
  }
}

function documents(db: Database, name: string): Source {
  const collection = db.collection(name)
  const fields = (data: string) => parseFields(data, '--data', (field) => field === 'id')
  return {
    get: (id) => collection.get(id),
    create: async (id, data) => collection.insert(withKey(await fields(data), id === undefined ? {} : { id })),
    update: async (id, data) => collection.update(id, await fields(data)),
    delete: (id) => collection.delete(id),
  }
}

function withKey(fields: Fields, key: Fields): Fields {
  const clash = Object.keys(key).find((name) => Object.hasOwn(fields, name) && `${fields[name]}` !== `${key[name]}`)
  if (clash === undefined) return { ...fields, ...key }
  throw invalid(`The key and --data give different values for "${clash}". Leave one out.`)
}

function keyOf(address: string): string {
  const { key } = parseAddress(address)
  if (key !== undefined) return key
  throw invalid(`"${address}" names no key. Write TABLE/KEY, such as ${address}/1.`)
}

function missing(address: string): never {
  throw new OffshootError('NOT_FOUND', `There is no record ${address}.`)
}
