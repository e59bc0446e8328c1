import type { MergeResult, Strategy } from 'offshoot'
import { useState } from 'react'
import type { Scope } from '../scope/use-scope.ts'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { Empty } from '../ui/empty.tsx'
import { Form } from '../ui/form.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { Select } from '../ui/select.tsx'
import { mergeSummary } from './merge-summary.ts'

const STRATEGIES = [
  { value: 'manual', label: 'Let me decide' },
  { value: 'lww', label: 'The later write wins' },
  { value: 'fast-forward', label: 'Only fast-forward' },
] as const

export function MergeForm({ scope: { db, branch, branches } }: { scope: Scope }) {
  const sources = branches.filter((name) => name !== branch)
  const [picked, setPicked] = useState<string>()
  const [strategy, setStrategy] = useState<Strategy>('manual')
  const { run, busy, error, result } = useAction<MergeResult>()
  const source = picked ?? sources[0]
  if (!source) {
    return <Empty title="There is no other branch">Make one with New branch, and change something on it.</Empty>
  }
  return (
    <>
      <Form className="row bottom" onSubmit={() => run(() => db.merge(source, { strategy }))}>
        <Select label="From" value={source} options={sources.map((value) => ({ value }))} onChange={setPicked} />
        <Select label="On a conflict" value={strategy} options={STRATEGIES} onChange={setStrategy} />
        <Button type="submit" kind="primary" busy={busy}>
          Merge
        </Button>
      </Form>
      <ErrorNotice error={error} />
      {result && result.status !== 'pending' && <Notice tone="good">{mergeSummary(result)}</Notice>}
    </>
  )
}
