import type { ComponentProps } from 'react'

/** A box that scrolls, by keyboard too. */
export function Scroller({ label, className = '', ...rest }: ComponentProps<'section'> & { label: string }) {
  // biome-ignore lint/a11y/noNoninteractiveTabindex: Safari lets the keyboard scroll only what can take focus.
  return <section aria-label={label} tabIndex={0} className={`scroller ${className}`} {...rest} />
}
