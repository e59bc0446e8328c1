import type { ComponentProps } from 'react'

interface Props extends ComponentProps<'button'> {
  kind?: 'primary' | 'quiet'
  /** Unlike `disabled`, this keeps the keyboard's focus on the button. */
  busy?: boolean
}

export function Button({ kind, busy, onClick, ...rest }: Props) {
  return (
    <button
      type="button"
      className={`button ${kind ?? ''}`}
      aria-disabled={busy || undefined}
      onClick={busy ? (event) => event.preventDefault() : onClick}
      {...rest}
    />
  )
}
