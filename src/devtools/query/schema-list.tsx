import type { TableInfo } from 'offshoot'
import { quoteName } from '../sql/script.ts'

export interface Example {
  readonly label: string
  readonly sql: string
}

interface Props {
  tables: readonly TableInfo[] | undefined
  examples: readonly Example[]
  onBrowse(sql: string): void
  onExample(sql: string): void
}

export function SchemaList({ tables, examples, onBrowse, onExample }: Props) {
  return (
    <div className="schema stack">
      <section className="stack tight" aria-label="Tables">
        <h2>Tables</h2>
        {tables?.length === 0 && <small>None yet. Create one, or import a file.</small>}
        {tables?.map(({ name, columns }) => (
          <div key={name}>
            <button type="button" className="link clip" onClick={() => onBrowse(`SELECT * FROM ${quoteName(name)};`)}>
              {name}
            </button>
            <ul>
              {columns.map((column) => (
                <li key={column.name}>
                  <span className="clip">{column.name}</span>
                  <small>{column.primaryKey ? 'key' : column.type.toLowerCase()}</small>
                </li>
              ))}
            </ul>
          </div>
        ))}
      </section>
      <section aria-label="Examples" hidden={examples.length === 0}>
        <h2>Examples</h2>
        {examples.map(({ label, sql }) => (
          <button key={label} type="button" className="link" onClick={() => onExample(sql)}>
            {label}
          </button>
        ))}
      </section>
    </div>
  )
}
