import type { LeftOut, TablePreview } from 'offshoot'
import { ResultGrid } from '../data/result-grid.tsx'

export function LeftOutList({ parts }: { parts: readonly LeftOut[] }) {
  return (
    <>
      <strong>Left out</strong>
      <ul aria-label="Left out">
        {parts.map(({ what, why, table }) => (
          <li key={`${table} ${what} ${why}`}>
            {what}: {why}.
          </li>
        ))}
      </ul>
    </>
  )
}

export function TablePreviews({ tables }: { tables: Record<string, TablePreview> }) {
  return Object.entries(tables).map(([table, { created, columns, rows }]) => (
    <div key={table} className="card">
      <ResultGrid
        label={`First rows of ${table}`}
        result={{
          columns: columns.map(({ name }) => name),
          rows: rows.map((row) => columns.map(({ name }) => row[name] ?? null)),
        }}
      />
      <p className="card-foot">
        {created ? 'New table' : 'Table'} {table}:{' '}
        {columns.map(({ name, type, primaryKey }) => `${name} ${type}${primaryKey ? ' (key)' : ''}`.trim()).join(', ')}
      </p>
    </div>
  ))
}
