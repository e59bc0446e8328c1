import type { RowDiff, Value } from 'offshoot'
import { type KeyboardEvent, useRef, useState } from 'react'
import { CellValue } from '../data/cell-value.tsx'
import { isNumber, keyText, sameValue } from '../data/values.ts'
import { CellEditor } from './cell-editor.tsx'
import type { Page, PageRow, View } from './read-page.ts'
import { rowId } from './row-id.ts'

interface Props {
  page: Page
  sort: View['sort']
  /** What the shown commit did, by `rowId`. */
  changes: ReadonlyMap<string, RowDiff>
  readOnly: boolean
  onSort(sort: View['sort']): void
  onEdit(row: PageRow, column: string, value: Value): Promise<unknown>
  onDelete(row: PageRow): void
  onHistory(row: PageRow): void
}

const MOVES: Record<string, [rows: number, columns: number] | undefined> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-10, 0],
  PageDown: [10, 0],
  Home: [0, -Infinity],
  End: [0, Infinity],
}

const within = (index: number, length: number) => Math.max(0, Math.min(index, length - 1))

/** The rows are one stop for Tab, and the arrow keys move among their cells and buttons. */
export function EditableGrid({ page: { table, rows }, sort, changes, readOnly, ...on }: Props) {
  const body = useRef<HTMLTableSectionElement>(null)
  const [[y, x], setActive] = useState([0, 0])
  // By key, so that the edit stays with its row when the app writes meanwhile.
  const [editing, setEditing] = useState<{ id: string; column: string }>()
  const width = table.columns.length + (readOnly ? 1 : 2)

  const stop = (row: number, column: number) => ({
    'data-stop': true,
    tabIndex: row === within(y, rows.length) && column === within(x, width) ? 0 : -1,
    onFocus: () => setActive([row, column]),
  })
  function focus(row: number, column: number) {
    const stops = body.current?.rows[within(row, rows.length)]?.querySelectorAll<HTMLElement>('[data-stop]')
    stops?.[within(column, width)]?.focus()
  }
  function move(event: KeyboardEvent) {
    const by = MOVES[event.key]
    if (!by || !(event.target as Element).hasAttribute('data-stop')) return
    event.preventDefault()
    focus(y + by[0], x + by[1])
  }
  const orderOf = (name: string) => (sort?.column !== name ? undefined : sort.descending ? 'descending' : 'ascending')

  function cells(row: PageRow, index: number) {
    const id = rowId(row.key)
    const change = changes.get(id)
    return table.columns.map((column, position) => {
      const { name } = column
      const value = row.values[position] ?? null
      const fixed = readOnly || column.generated
      const edit = () => fixed || setEditing({ id, column: name })
      const changed = change?.after && name in change.after && !sameValue(change.before?.[name], value)
      return (
        <td
          key={name}
          {...stop(index, position)}
          className={isNumber(value) ? 'number' : undefined}
          data-changed={changed || undefined}
          onDoubleClick={edit}
          onKeyDown={(event) => {
            if (event.target !== event.currentTarget || !['Enter', 'F2'].includes(event.key)) return
            event.preventDefault()
            edit()
          }}
        >
          {!fixed && editing?.id === id && editing.column === name ? (
            <CellEditor
              column={column}
              value={value}
              onSave={(typed) => on.onEdit(row, name, typed)}
              onClose={() => setEditing((now) => (now === editing ? undefined : now))}
            />
          ) : (
            <span className="clip">
              <CellValue value={value} />
            </span>
          )}
        </td>
      )
    })
  }

  return (
    <section className="scroller editable" aria-label={`Rows of ${table.name}`}>
      {/* biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: A table is how ARIA says to build a grid. */}
      <table role="grid" aria-label={table.name} aria-readonly={readOnly} onKeyDown={move}>
        <thead>
          <tr>
            {table.columns.map(({ name }, position) => (
              <th
                key={name}
                scope="col"
                aria-sort={orderOf(name)}
                className={rows.some(({ values }) => isNumber(values[position])) ? 'number' : undefined}
              >
                <button
                  type="button"
                  onClick={() =>
                    on.onSort(
                      orderOf(name) === 'descending' ? undefined : { column: name, descending: !!orderOf(name) },
                    )
                  }
                >
                  {name}
                </button>
              </th>
            ))}
            <th scope="col" className="actions">
              <span className="unseen">Actions</span>
            </th>
          </tr>
        </thead>
        <tbody ref={body}>
          {rows.map((row, index) => (
            <tr key={rowId(row.key)}>
              {cells(row, index)}
              <td className="actions">
                <button
                  type="button"
                  {...stop(index, table.columns.length)}
                  aria-label={`History of row ${keyText(row.key)}`}
                  onClick={() => on.onHistory(row)}
                >
                  History
                </button>
                {!readOnly && (
                  <button
                    type="button"
                    {...stop(index, table.columns.length + 1)}
                    aria-label={`Delete row ${keyText(row.key)}`}
                    onClick={() => {
                      focus(index + 1 < rows.length ? index + 1 : index - 1, 0)
                      on.onDelete(row)
                    }}
                  >
                    Delete
                  </button>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  )
}
