import { type ReactNode, useEffect, useId, useState } from 'react'

interface Props {
  title: string
  wide?: boolean
  onClose(): void
  /** Closing through the element gives the focus back to what opened it. */
  children(close: () => void): ReactNode
}

export function Dialog({ title, wide, onClose, children }: Props) {
  const [dialog, setDialog] = useState<HTMLDialogElement | null>(null)
  const id = useId()
  useEffect(() => dialog?.showModal(), [dialog])
  return (
    <dialog ref={setDialog} className={wide ? 'wide' : undefined} aria-labelledby={id} onClose={onClose}>
      <div className="stack">
        <h2 id={id}>{title}</h2>
        {children(() => dialog?.close())}
      </div>
    </dialog>
  )
}
