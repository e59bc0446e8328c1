import type { RemoteOptions } from 'offshoot'
import type { ReactNode } from 'react'

export interface Example {
  readonly label: string
  readonly sql: string
}

export interface RemoteAdvice {
  readonly suggested?: RemoteOptions
  readonly proxyHint?: string
  /** Shown until there is a remote. */
  readonly notice?: ReactNode
}

/** What the demo's workbench adds to the inspector. */
export interface Extras {
  /** The editor starts with the first. */
  readonly examples?: readonly Example[]
  readonly remote?: RemoteAdvice
  readonly besideExport?: ReactNode
}
