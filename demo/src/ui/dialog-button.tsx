import { type ReactNode, useEffect, useId, useRef, useState } from 'react'
import { useAction } from '../state/use-action.ts'
import { Button } from './button.tsx'
import { type Fields, Form } from './form.tsx'
import { ErrorNotice } from './notice.tsx'

interface Props {
  label: string
  kind?: 'primary' | 'quiet'
  /** The text of the button that submits. */
  confirm: string
  /** The dialog closes when this resolves, and shows the error when it rejects. */
  onSubmit(fields: Fields): Promise<unknown>
  children: ReactNode
}

/** A button that opens a form in a modal dialog. */
export function DialogButton({ kind, ...dialog }: Props) {
  const [open, setOpen] = useState(false)
  return (
    <>
      <Button kind={kind} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {dialog.label}
      </Button>
      {open && <Dialog {...dialog} onClose={() => setOpen(false)} />}
    </>
  )
}

function Dialog({ label, confirm, onSubmit, onClose, children }: Props & { onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null)
  const title = useId()
  const action = useAction()
  useEffect(() => dialog.current?.showModal(), [])

  async function submit(fields: Fields) {
    // React empties the ref if the work makes the page suspend.
    const element = dialog.current
    await onSubmit(fields)
    element?.close()
  }

  return (
    <dialog ref={dialog} aria-labelledby={title} onClose={onClose}>
      <Form onSubmit={(fields) => action.run(() => submit(fields))}>
        <h2 id={title}>{label}</h2>
        {children}
        <ErrorNotice error={action.error} />
        <div className="row end">
          <Button onClick={() => dialog.current?.close()}>Cancel</Button>
          <Button type="submit" kind="primary" busy={action.busy}>
            {confirm}
          </Button>
        </div>
      </Form>
    </dialog>
  )
}
