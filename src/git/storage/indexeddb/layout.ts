import { toBytes, toHex, toText } from '../../../primitives/bytes.ts'
import { addChecksum, verified } from '../checksum.ts'

export const LAYOUT_VERSION = 10

/** Every store has keys outside its values, and no index. */
export const STORES = ['meta', 'journal', 'files', 'chunks', 'local', 'images'] as const
export type StoreName = (typeof STORES)[number]

/** Begins the name of a store's database, its locks and its channel. */
export const PREFIX = 'offshoot:'

/** The journal's key for its `Base`. Records count from 1. */
export const BASE_KEY = 0

/** How the files and the journal fit together. It changes only when a marker record is added with it. */
export interface Base {
  /** Counts its own changes. */
  readonly generation: number
  /** The files hold all that the records up to this one did. Any record at or below it is void. */
  readonly folded: number
  /** Counts the compactions that dropped an object. */
  readonly prunes: number
  /** The size of the packs that the last compaction wrote. */
  readonly compactedBytes: number
  /** The last folded record of each recent writer, oldest first. */
  readonly writers: readonly (readonly [writer: string, seq: number])[]
}

export const FIRST_BASE: Base = { generation: 0, folded: 0, prunes: 0, compactedBytes: 0, writers: [] }

export const encodeBase = (base: Base): Uint8Array => addChecksum(toBytes(JSON.stringify(base)))

export const parseBase = (value: unknown): Base => JSON.parse(toText(verified(value, 'the base of the journal')))

export const FIRST_FILES = {
  HEAD: 'ref: refs/heads/main\n',
  config: '[core]\n\trepositoryformatversion = 0\n\tbare = true\n',
  'packed-refs': '',
  // Git knows a repository by its refs folder, and passes over a name that begins with a dot.
  'refs/.keep': '',
  'objects/info/packs': '',
}

export const COMMIT_GRAPH = 'objects/info/commit-graph'
export const packPath = (name: string): string => `objects/pack/pack-${name}.pack`
export const indexPath = (name: string): string => `objects/pack/pack-${name}.idx`
export const packNameOf = (path: string): string | undefined => /^objects\/pack\/pack-(\w+)\.pack$/.exec(path)?.[1]

export const randomId = (): string => toHex(crypto.getRandomValues(new Uint8Array(8)))
