import type { Database, RemoteInfo } from 'offshoot'
import { gitServer, OWN_SERVER, remoteOn } from '../state/git-server.ts'
import { useSignal } from '../state/signal.ts'
import { setOrigin } from '../state/stores.ts'
import { useAction } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { Field } from '../ui/field.tsx'
import { type Fields, Form } from '../ui/form.tsx'
import { ErrorNotice, Notice } from '../ui/notice.tsx'

export function RemoteForm({ db, origin }: { db: Database; origin: RemoteInfo | undefined }) {
  const server = useSignal(gitServer)
  const { run, busy, error, result } = useAction<string>()
  const suggested = server ? remoteOn(server, 'workbench') : undefined
  const url = origin?.url ?? suggested?.url
  const proxy =
    server?.url === OWN_SERVER ? `This host has one at ${location.origin}/proxy.` : 'Run one with npx offshoot proxy.'

  async function save(fields: Fields) {
    const token = fields('token')
    // The server's token goes to that server alone.
    const known = fields('url') === suggested?.url ? suggested.auth : undefined
    await setOrigin(db, {
      url: fields('url'),
      corsProxy: fields('proxy') || undefined,
      auth: token ? { token } : known,
    })
    return 'The remote is saved.'
  }

  return (
    <Form className="card padded stack" onSubmit={(fields) => run(() => save(fields))}>
      <h2>Remote</h2>
      {server === null && !origin && (
        <Notice tone="warn">
          <strong>This host has no git server.</strong> Enter a repository of your own: on any git host through a proxy,
          or on <code>npx offshoot serve</code>.
        </Notice>
      )}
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
        hint={`GitHub and GitLab need one. ${proxy}`}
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
