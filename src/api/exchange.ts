import type { CommitOptions } from './sql.ts'
import type { Progress } from './sync.ts'

export type ExchangeFormat = 'csv' | 'json' | 'jsonl' | 'yaml' | 'sql' | 'sqlite' | 'bundle'

export interface ImportOptions extends CommitOptions {
  /** By default, told from the file's name or content. */
  format?: ExchangeFormat
  table?: string
  signal?: AbortSignal
  onProgress?: (progress: Progress) => void
}

export interface ImportResult {
  commit: string | null
  /** Rows imported, by table. */
  tables: Record<string, number>
}

export interface ExportOptions {
  format: ExchangeFormat
  table?: string
}

export interface Exchange {
  /** Imports a file as one commit. */
  import(data: Blob | Uint8Array | ArrayBuffer | string, options?: ImportOptions): Promise<ImportResult>
  export(options: ExportOptions): Promise<Uint8Array>
}
