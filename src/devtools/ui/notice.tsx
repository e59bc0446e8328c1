import type { ReactNode } from 'react'
import { asOffshootError } from '../state/errors.ts'

export function Notice({ tone, children }: { tone: 'good' | 'warn' | 'bad'; children: ReactNode }) {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  )
}

export function ErrorNotice({ error }: { error: Error | undefined }) {
  if (!error) return null
  const code = asOffshootError(error)?.code
  return (
    <Notice tone="bad">
      {code && <strong>{code} · </strong>}
      {error.message}
    </Notice>
  )
}
