import type { ReactNode } from 'react'

/** Gives the text of the form's field of that name. */
export type Fields = (name: string) => string

interface Props {
  className?: string
  onSubmit(fields: Fields): void
  children: ReactNode
}

export function Form({ className = 'stack', onSubmit, children }: Props) {
  return (
    <form
      className={className}
      onSubmit={(event) => {
        event.preventDefault()
        const data = new FormData(event.currentTarget)
        onSubmit((name) => String(data.get(name) ?? ''))
      }}
    >
      {children}
    </form>
  )
}
