import type { Database, RemoteInfo, RemoteOptions } from 'offshoot'
import type { ReactNode } from 'react'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { Field } from '../ui/field.tsx'
import { type Fields, Form } from '../ui/form.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'
import { setOrigin } from './set-origin.ts'

export interface RemoteAdvice {
  readonly suggested?: RemoteOptions
  readonly proxyHint?: string
  /** Shown until there is a remote. */
  readonly notice?: ReactNode
}

interface Props {
  db: Database
  origin: RemoteInfo | undefined
  advice?: RemoteAdvice
}

export function RemoteForm({ db, origin, advice = {} }: Props) {
  const { suggested, proxyHint = 'Run one with npx offshoot proxy.', notice } = advice
  const { run, busy, error, result } = useAction<string>()
  const url = origin?.url ?? suggested?.url

  async function save(fields: Fields) {
    const token = fields('token')
    // The server's token goes to that server alone.
    const known = fields('url') === suggested?.url ? suggested.auth : undefined
    await setOrigin(db, {
      url: fields('url'),
      corsProxy: fields('proxy') || undefined,
      audit: origin?.audit,
      auth: token ? { token } : known,
    })
    return 'The remote is saved.'
  }

  return (
    <Form className="card padded stack" onSubmit={(fields) => run(() => save(fields))}>
      <h2>Remote</h2>
      {!origin && notice}
      <Field
        key={url}
        label="Repository URL"
        name="url"
        type="url"
        required
        defaultValue={url}
        placeholder="https://github.com/you/data.git"
      />
      <Field
        label="CORS proxy (optional)"
        name="proxy"
        type="url"
        defaultValue={origin?.corsProxy}
        hint={`GitHub and GitLab need one. ${proxyHint}`}
      />
      <Field
        label="Token (optional)"
        name="token"
        type="password"
        hint="Never stored. Enter it again after a reload."
      />
      <ErrorNotice error={error} />
      {result && <Notice tone="good">{result}</Notice>}
      <Button type="submit" kind={origin ? undefined : 'primary'} busy={busy}>
        Save remote
      </Button>
    </Form>
  )
}
