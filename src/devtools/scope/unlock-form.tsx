import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { Field } from '../ui/field.tsx'
import { Form } from '../ui/form.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import type { Scope } from './use-scope.ts'

export function UnlockForm({ scope: { db, tenant, setKey } }: { scope: Scope }) {
  const { run, busy, error } = useAction()

  async function unlock(key: string) {
    await db.tenant(tenant, { key }).query('SELECT 1')
    setKey(tenant, key)
  }

  return (
    <Form className="card padded stack narrow" onSubmit={(fields) => run(() => unlock(fields('key')))}>
      <h2>“{tenant}” is encrypted</h2>
      <Field label="Key" name="key" type="password" required hint="Held in memory, and never stored." />
      <ErrorNotice error={error} />
      <Button type="submit" kind="primary" busy={busy}>
        Unlock
      </Button>
    </Form>
  )
}
