import { type ReactNode, useState } from 'react'
import { useAction } from '../state/use-action.ts'
import { Button } from './button.tsx'
import { Dialog } from './dialog.tsx'
import { type Fields, Form } from './form.tsx'
import { ErrorNotice } from './notice.tsx'

interface Props {
  label: string
  /** The text of the button that submits. */
  confirm: string
  /** The dialog closes when this resolves, and shows the error when it rejects. */
  onSubmit(fields: Fields): Promise<unknown>
  children: ReactNode
}

/** A button that opens a form in a modal dialog. */
export function DialogButton({ kind, ...dialog }: Props & { kind?: 'primary' | 'quiet' }) {
  const [open, setOpen] = useState(false)
  return (
    <>
      <Button kind={kind} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {dialog.label}
      </Button>
      {open && <FormDialog {...dialog} onClose={() => setOpen(false)} />}
    </>
  )
}

export function FormDialog({ label, confirm, onSubmit, onClose, children }: Props & { onClose(): void }) {
  const { run, busy, error } = useAction()
  return (
    <Dialog title={label} onClose={onClose}>
      {(close) => (
        <Form onSubmit={(fields) => busy || run(() => onSubmit(fields).then(close))}>
          {children}
          <ErrorNotice error={error} />
          <div className="row end">
            <Button onClick={close}>Cancel</Button>
            <Button type="submit" kind="primary" busy={busy}>
              {confirm}
            </Button>
          </div>
        </Form>
      )}
    </Dialog>
  )
}
