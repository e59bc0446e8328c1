interface Props {
  label: string
  className: string
  base: string
  links: readonly { id: string; label: string }[]
  current: string
}

export function NavLinks({ label, className, base, links, current }: Props) {
  return (
    <nav aria-label={label} className={className}>
      {links.map((link) => (
        <a key={link.id} href={base + link.id} aria-current={link.id === current ? 'page' : undefined}>
          {link.label}
        </a>
      ))}
    </nav>
  )
}
