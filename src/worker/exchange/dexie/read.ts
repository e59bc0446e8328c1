import { messageOf, OffshootError } from '../../../api/error.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import { badFile, inSheet, placed } from '../faults.ts'
import type { Job } from '../job.ts'
import { type Fields, recordSheet, recordsOf } from '../rows/record-sheet.ts'
import type { Sheet } from '../rows/sheet.ts'
import { toCell } from '../rows/to-cell.ts'
import { revive } from './revive.ts'

interface DexieTable {
  readonly name: string
  /** As in `db.version(1).stores()`: `++id,&email,[first+last],*tags`. */
  readonly schema: string
  readonly rows: readonly unknown[]
}

/** Reads what `exportDB` of dexie-export-import wrote: a table for each store, with its key and indexes. */
export async function readDexie(job: Job, text: string): Promise<Sheet[]> {
  const tables = tablesIn(text)
  const name = job.options.sheet ?? job.options.table
  const wanted = tables.filter((table) => name === undefined || fold(table.name) === fold(name))
  const chosen = tables.length === 1 && !job.options.sheet ? tables : wanted
  if (name !== undefined && chosen.length === 0) {
    const names = tables.map((table) => `"${table.name}"`).join(', ')
    throw badFile(`the export has no table "${name}". Set the option sheet to one of ${names}.`, { option: 'sheet' })
  }
  const sheets: Sheet[] = []
  for (const table of tables) {
    if (chosen.includes(table)) sheets.push(await sheetOf(job, table))
    else job.leftOut.push({ what: `The table "${table.name}"`, why: 'not asked for', table: table.name })
  }
  return sheets
}

function tablesIn(text: string): DexieTable[] {
  try {
    const { formatName, formatVersion, data } = JSON.parse(text)
    if (formatName !== 'dexie') throw new Error('its formatName is not "dexie"')
    if (formatVersion !== 1) throw new Error(`it is of version ${formatVersion}, and only 1 is known`)
    const stored = data.data as { tableName: string; rows: unknown[] }[]
    return (data.tables as DexieTable[]).map(({ name, schema }) => ({
      name: String(name),
      schema: String(schema),
      rows: stored.filter(({ tableName }) => tableName === name).flatMap(({ rows }) => rows),
    }))
  } catch (error) {
    throw badFile(`this is not a whole Dexie export: ${messageOf(error)}.`)
  }
}

const fieldsIn = (index: string) =>
  index
    .replace(/^[&*@]*(\+\+)?\[?|(\+\+|\])$/g, '')
    .split('+')
    .filter(Boolean)

const at = (value: unknown, path: string) =>
  path.split('.').reduce((inner, step) => (isPlainObject(inner) ? inner[step] : undefined), value)

async function sheetOf(job: Job, { name, schema, rows }: DexieTable): Promise<Sheet> {
  const [primary = '', ...indexes] = schema.split(',').map((index) => index.trim())
  const leaveOut = (what: string, why: string) => job.leftOut.push({ what: `${what} of "${name}"`, why, table: name })
  const losses = new Map<string, string>()
  const inRow = <T>(i: number, work: () => T): T => {
    try {
      return work()
    } catch (error) {
      const cause = error instanceof OffshootError ? error : badFile(`the export is damaged: ${messageOf(error)}.`)
      throw placed(cause, `Row ${i + 1} of "${name}"`, { table: name })
    }
  }
  const values = rows.map((row, i) => inRow(i, () => revive(row, (what, why) => losses.set(what, why))))
  for (const [what, why] of losses) leaveOut(what, why)

  // A store whose keys are not in its values exports pairs of key and value.
  const keyPaths = fieldsIn(primary)
  const arePairs = keyPaths.length === 0
  const contents = arePairs ? values.map((pair, i) => inRow(i, () => (pair as unknown[])[1])) : values
  const areObjects = contents.every(isPlainObject) && (contents.length > 0 || !arePairs || indexes.length > 0)
  let keyName = primary.includes('++') ? 'id' : 'key'
  const isTaken = (value: unknown) => Object.keys(value as object).some((field) => fold(field) === keyName)
  while (arePairs && areObjects && contents.some(isTaken)) keyName = `_${keyName}`

  const isNotJson = (field: string) => (content: unknown) => typeof at(content, field.replace(/\..*/s, '')) === 'string'
  const whyNot = (index: string) => {
    if (index.includes('*')) return 'SQLite cannot index the items of a list'
    const isOnText = fieldsIn(index).some((field) => field.includes('.') && contents.some(isNotJson(field)))
    return isOnText ? 'some rows have text where it needs an object' : undefined
  }
  for (const index of indexes) {
    const why = whyNot(index)
    if (why) leaveOut(`The index ${index}`, why)
  }

  const fieldsOf = (content: unknown, i: number): Fields => {
    const own = areObjects ? Object.entries(content as object) : [['value', content] as const]
    const keys = arePairs
      ? [[keyName, (values[i] as unknown[])[0]] as const]
      : keyPaths.filter((path) => path.includes('.')).map((path) => [path, at(content, path)] as const)
    return [...keys, ...own].flatMap(([field, value]) => (value === undefined ? [] : [[field, toCell(value)] as const]))
  }
  const origin = { name, unit: 'Row' } as const
  const records = recordsOf(job, contents, (content, i) => [inRow(i, () => fieldsOf(content, i)), i + 1])
  return recordSheet(job, records, {
    ...origin,
    key: arePairs ? [keyName] : keyPaths,
    autoIncrement: primary.includes('++'),
    indexes: indexes
      .filter((index) => index && !whyNot(index))
      .map((index) => ({ fields: fieldsIn(index), unique: index.startsWith('&') })),
  }).catch((error) => Promise.reject(inSheet(error, origin)))
}
