export type DocumentFormat = 'json' | 'yaml' | 'markdown'

export type Document = { id: string } & Record<string, unknown>

export interface CollectionOptions {
  /** A JSON Schema that each document must satisfy, on write and on pull. */
  schema?: object
  /** The default is `json`. A Markdown document keeps its text in `body`, and its other fields as front matter. */
  format?: DocumentFormat
}

export interface Collections {
  create(name: string, options?: CollectionOptions): Promise<void>
  list(): Promise<{ name: string; format: DocumentFormat; schema?: object }[]>
  drop(name: string): Promise<void>
}

/** One file per document, readable from SQL as `<name>(id, doc)`. */
export interface Collection<D extends { id: string } = Document> {
  /** A document with no `id` gets one. */
  insert(doc: Omit<D, 'id'> & { id?: string }): Promise<D>
  get(id: string): Promise<D | undefined>
  /** Sets the given fields, and removes those given as `undefined`. */
  update(id: string, patch: Partial<D>): Promise<D>
  /** Says whether the document existed. */
  delete(id: string): Promise<boolean>
  /** Takes the conditions of `db.find`, by field. A dot reaches into a nested object. */
  find(where?: Readonly<Record<string, unknown>>): Promise<D[]>
  createIndex(field: string): Promise<void>
}

/** Attachments, stored as ordinary git files. */
export interface Files {
  put(path: string, data: string | Uint8Array | ArrayBuffer | Blob): Promise<void>
  get(path: string): Promise<Uint8Array | undefined>
  /** The paths that begin with `prefix`, sorted. */
  list(prefix?: string): Promise<string[]>
  /** Says whether the file existed. */
  delete(path: string): Promise<boolean>
}
