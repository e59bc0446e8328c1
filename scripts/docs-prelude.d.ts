// The names that an example in the docs may use without declaring them.
import type * as offshoot from 'offshoot'

declare global {
  const db: offshoot.Database
  const OffshootError: typeof offshoot.OffshootError
  const url: string
  const corsProxy: string
  const token: string
  const key: string
  const id: string
  const file: File
  function render(...values: unknown[]): void
}
