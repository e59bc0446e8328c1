export interface Stats {
  /** Rows of this handle's tenant, in all and by table. */
  rows: number
  tables: Record<string, number>
  objects: number
  packs: number
  /** Bytes of the repository, without the SQLite images. */
  bytes: number
  imageBytes: number
  /** What the browser says the origin uses and may use; null where it does not say. */
  quota: { usage: number; quota: number } | null
  slowest: { sql: string; ms: number; calls: number }[]
}

export interface Upkeep {
  stats(): Promise<Stats>
  /** Repacks the repository and drops what nothing reaches. It also runs by itself. */
  compact(): Promise<void>
  /** Checks each object against its id, and the SQL database against its commit. */
  verify(): Promise<{ ok: boolean; problems: string[] }>
}
