import type { ImportOptions } from 'offshoot'
import { useState } from 'react'
import { asOffshootError } from '../state/errors.ts'
import { Button } from '../ui/button.tsx'
import { Field } from '../ui/field.tsx'
import { Form } from '../ui/form.tsx'
import { Select } from '../ui/select.tsx'

interface Question {
  readonly label: string
  readonly choices?: readonly string[]
  parse?(answer: string, context: { column: string; options: ImportOptions }): unknown
}

const list = (answer: string) => answer.split(',').map((name) => name.trim())

const QUESTIONS: Record<string, Question | undefined> = {
  onConflict: { label: 'If a key is taken', choices: ['update', 'skip'] },
  format: {
    label: 'Read it as',
    choices: ['csv', 'json', 'jsonl', 'yaml', 'xlsx', 'dexie', 'pouchdb', 'sql', 'sqlite', 'bundle'],
  },
  decimal: { label: 'Decimal mark', choices: ['.', ','] },
  delimiter: {
    label: 'Between cells',
    choices: [',', ';', '|', 'tab'],
    parse: (answer) => answer.replace('tab', '\t'),
  },
  pad: { label: 'Missing cells are', choices: ['empty'], parse: () => true },
  types: {
    label: 'The column holds',
    choices: ['text', 'integer', 'real'],
    parse: (answer, { column, options }) => ({ ...options.types, [column]: answer }),
  },
  table: { label: 'Table name' },
  sheet: { label: 'Sheet to import' },
  encoding: { label: 'Encoding, such as windows-1251' },
  headerLine: { label: 'Line of the column names', parse: Number },
  firstLine: { label: 'First line to import', parse: Number },
  lastLine: { label: 'Last line to import', parse: Number },
  columns: { label: 'Column names, with commas', parse: list },
}

interface Props {
  error: Error
  /** Those of the attempt that failed. */
  options: ImportOptions
  onRetry(options: ImportOptions): void
}

/** When a file is ambiguous, its error names the option that settles it. This asks for that option. */
export function ImportRetry({ error, options, onRetry }: Props) {
  const details = asOffshootError(error)?.details ?? {}
  const option = String(details.option)
  const question = QUESTIONS[option]
  const [answer, setAnswer] = useState(question?.choices?.[0] ?? '')
  if (!question) return null
  const { label, choices, parse } = question
  const value = parse ? parse(answer, { column: String(details.column), options }) : answer
  return (
    <Form className="row bottom" onSubmit={() => onRetry({ ...options, [option]: value })}>
      {choices ? (
        <Select label={label} value={answer} options={choices.map((value) => ({ value }))} onChange={setAnswer} />
      ) : (
        <Field label={label} required value={answer} onChange={({ target }) => setAnswer(target.value)} />
      )}
      <Button type="submit">{options.dryRun ? 'Preview again' : 'Import again'}</Button>
    </Form>
  )
}
