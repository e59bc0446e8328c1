export function Loading({ children }: { children: string }) {
  return (
    <p className="loading" role="status">
      {children}…
    </p>
  )
}
