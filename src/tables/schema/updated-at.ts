import type { Table } from './table.ts'

/** The default of the `created_at` and `updated_at` columns that `createTable` adds. */
export const NOW = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"

/** Whether a field is such an `updated_at`, which nobody writes and which always means the latest change. */
export const isKeptTime = ({ columns, fieldNames }: Table, position: number): boolean =>
  fieldNames[position] === 'updated_at' &&
  columns.some((column) => column.name === 'updated_at' && column.default === NOW)
