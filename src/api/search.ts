import type { Tables } from './records.ts'

export interface SearchOptions {
  /** By default, every row that matches. */
  limit?: number
}

export interface Searching<S = Tables> {
  /**
   * The rows that hold every word of `text`, best first, whatever the case and accents. The last word may be the start
   * of one. Nothing in `text` is syntax.
   */
  search<T extends keyof S & string>(table: T, text: string, options?: SearchOptions): Promise<S[T][]>
}

export interface SearchIndexes {
  /** Sets the columns that `search` looks in. It makes no commit if they are so already. */
  createSearchIndex(table: string, columns: string | readonly string[]): Promise<void>
  dropSearchIndex(table: string): Promise<void>
}
