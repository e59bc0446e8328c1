import { useSignal } from '../../../src/devtools/state/signal.ts'
import { DialogButton } from '../../../src/devtools/ui/dialog-button.tsx'
import { Field } from '../../../src/devtools/ui/field.tsx'
import { chooseGitServer, gitServer } from '../state/git-server.ts'

export function ServerButton() {
  const server = useSignal(gitServer)
  return (
    <DialogButton
      label={server ? 'Change server' : 'Set a git server'}
      kind={server ? 'quiet' : undefined}
      confirm="Connect"
      onSubmit={(fields) => chooseGitServer(fields('url'), fields('token'))}
    >
      <p className="muted">Run one on your own machine, and enter the address that it prints.</p>
      <pre className="code">npx offshoot serve ./repos --token YOUR_SECRET</pre>
      <Field label="Server address" name="url" type="url" required defaultValue={server?.url} />
      <Field label="Token" name="token" type="password" hint="Never stored. Enter it again after a reload." />
    </DialogButton>
  )
}
