import { OffshootError } from 'offshoot'
import type { ReactNode } from 'react'

export function Notice({ tone, children }: { tone: 'good' | 'warn' | 'bad'; children: ReactNode }) {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  )
}

export function ErrorNotice({ error }: { error: Error | undefined }) {
  if (!error) return null
  return (
    <Notice tone="bad">
      {error instanceof OffshootError && <strong>{error.code} · </strong>}
      {error.message}
    </Notice>
  )
}
