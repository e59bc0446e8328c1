import type { Database, ExchangeFormat } from 'offshoot'
import { useCallback, useState } from 'react'
import { useAction } from '../state/use-action.ts'
import { useRead } from '../state/use-read.ts'
import { Button } from '../ui/button.tsx'
import { Form } from '../ui/form.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { Select } from '../ui/select.tsx'
import { count } from '../ui/wording.ts'

const FORMATS: readonly { value: ExchangeFormat; label: string; whole?: boolean }[] = [
  { value: 'csv', label: 'CSV' },
  { value: 'json', label: 'JSON' },
  { value: 'jsonl', label: 'JSON Lines' },
  { value: 'yaml', label: 'YAML' },
  { value: 'sql', label: 'SQL dump', whole: true },
  { value: 'sqlite', label: 'SQLite database', whole: true },
  { value: 'bundle', label: 'Git bundle, with history', whole: true },
]

function download(name: string, bytes: Uint8Array): void {
  const href = URL.createObjectURL(new Blob([bytes as Uint8Array<ArrayBuffer>], { type: 'application/octet-stream' }))
  Object.assign(document.createElement('a'), { href, download: name }).click()
  // Safari reads the URL some time after the click.
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

export function ExportForm({ db }: { db: Database }) {
  const { value: tables = [] } = useRead(useCallback(() => db.schema.tables(), [db]))
  const [format, setFormat] = useState<ExchangeFormat>('csv')
  const [picked, setPicked] = useState<string>()
  const { run, busy, error, result } = useAction<string>()
  const whole = FORMATS.some(({ value, whole }) => value === format && whole)
  const table = whole ? undefined : (picked ?? tables[0]?.name)

  async function save() {
    const name = `${table ?? 'store'}.${format}`
    const bytes = await db.export({ format, table })
    download(name, bytes)
    return `Exported ${name}, ${count(bytes.length, 'byte')}.`
  }

  return (
    <Form className="card padded stack" onSubmit={() => run(save)}>
      <h2>Export</h2>
      <div className="row bottom">
        <Select label="Format" value={format} options={FORMATS} onChange={setFormat} />
        {table !== undefined && (
          <Select
            label="Table"
            value={table}
            options={tables.map(({ name }) => ({ value: name }))}
            onChange={setPicked}
          />
        )}
        <Button type="submit" kind="primary" busy={busy || (!whole && table === undefined)}>
          Download
        </Button>
      </div>
      <ErrorNotice error={error} />
      {result && <Notice tone="good">{result}</Notice>}
    </Form>
  )
}
