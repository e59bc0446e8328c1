import type { MergeRule } from '../../api/schema.ts'
import { byText } from '../../primitives/collections.ts'
import { knownRule } from './merge-rules.ts'
import type { CollectionSettings } from './table.ts'

/** What SQL cannot say about a table. An id is the name that its table or column was born with, unless given here. */
export interface TableIdentity {
  readonly id: string
  readonly was: readonly string[]
  /** Ids by column name. */
  readonly columns: ReadonlyMap<string, string>
  readonly retired: readonly string[]
  /** By column id. */
  readonly merge?: ReadonlyMap<string, MergeRule> | undefined
  readonly collection?: CollectionSettings | undefined
  readonly view?: string | undefined
}

export interface Identities {
  /** By table name. */
  readonly tables: ReadonlyMap<string, TableIdentity>
  /** The ids of dropped tables. Rows that a tenant still keeps under one are gone, not lost. */
  readonly retired: readonly string[]
}

export const NO_IDENTITIES: Identities = { tables: new Map(), retired: [] }

export const bornAs = (id: string): TableIdentity => ({ id, was: [], columns: new Map(), retired: [] })

/** The id for something new called `name`. It joins `taken`. */
export function freshId(name: string, taken: Set<string>): string {
  let id = name
  for (let n = 2; taken.has(id); n++) id = `${name}#${n}`
  taken.add(id)
  return id
}

export const birthName = (id: string): string => id.replace(/#\d+$/, '')

export const sortedSet = (items: Iterable<string>): string[] => [...new Set(items)].sort(byText)

interface StoredIdentity {
  id?: string
  was?: string[]
  columns?: Record<string, string>
  retired?: string[]
  merge?: Record<string, MergeRule>
  collection?: CollectionSettings
  view?: string
}

/** JSON without what goes without saying, or nothing if that is all of it. */
export function encodeIdentities({ tables, retired }: Identities): string | undefined {
  const some = <T>(items: readonly T[]) => (items.length > 0 ? items : undefined)
  const entries = [...tables].flatMap(([name, table]) => {
    const renamed = some([...table.columns].filter(([column, id]) => column !== id))
    const stored = {
      id: table.id === name ? undefined : table.id,
      was: some(table.was),
      columns: renamed && Object.fromEntries(renamed),
      retired: some(table.retired),
      merge: table.merge?.size ? Object.fromEntries(table.merge) : undefined,
      collection: table.collection,
      view: table.view,
    }
    return Object.values(stored).some((value) => value !== undefined) ? [[name, stored]] : []
  })
  if (entries.length + retired.length === 0) return undefined
  return `${JSON.stringify({ tables: Object.fromEntries(entries), retired: some(retired) }, null, 2)}\n`
}

export function decodeIdentities(text: string): Identities {
  const stored = JSON.parse(text) as { tables?: Record<string, StoredIdentity>; retired?: string[] }
  const strings = (items: unknown[] = []) => items.map(String)
  const tables = Object.entries(stored.tables ?? {}).map(([name, table]): [string, TableIdentity] => [
    name,
    {
      id: String(table.id ?? name),
      was: strings(table.was),
      columns: new Map(Object.entries(table.columns ?? {}).map(([column, id]) => [column, String(id)])),
      retired: strings(table.retired),
      merge: new Map(Object.entries(table.merge ?? {}).map(([column, rule]) => [column, knownRule(rule)])),
      collection: table.collection,
      view: table.view,
    },
  ])
  return { tables: new Map(tables), retired: strings(stored.retired) }
}
