import { useSignal } from '../../../src/devtools/state/signal.ts'
import { Notice } from '../../../src/devtools/ui/notice.tsx'
import { gitServer } from '../state/git-server.ts'
import { ServerButton } from './server-button.tsx'

/** Shows only where the page has no git server. `children` says what that means there. */
export function NoServerNotice({ children }: { children: string }) {
  if (useSignal(gitServer) !== null) return null
  return (
    <Notice tone="warn">
      <div className="row spread">
        <p className="grow">
          <strong>This host has no git server.</strong> {children} Run the demo with <code>npm start</code>, or set a
          server of your own.
        </p>
        <ServerButton />
      </div>
    </Notice>
  )
}
