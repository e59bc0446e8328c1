// Named one by one, because a public name can never be taken back. The parts that make up `Database` are left out.
export type { Database, OpenOptions, Transaction } from '../api/database.ts'
export type { Collection, CollectionOptions, Collections, Document, DocumentFormat, Files } from '../api/documents.ts'
export type { ErrorCode } from '../api/error.ts'
export type {
  ExchangeFormat,
  ExportOptions,
  ImportFormat,
  ImportOptions,
  ImportProgress,
  ImportResult,
  LeftOut,
  TablePreview,
} from '../api/exchange.ts'
export type { Diff, LogEntry, LogOptions, Rev, RowDiff, Snapshots } from '../api/history.ts'
export type { KeyValue } from '../api/key-value.ts'
export type {
  Branches,
  Conflict,
  MergeOptions,
  MergeResult,
  PendingMerge,
  Renumbered,
  Resolution,
  Strategy,
} from '../api/merging.ts'
export type { Checked, FindOptions, Key, Operators, OrderBy, Patch, Tables, Where } from '../api/records.ts'
export type {
  Change,
  ChangeType,
  ColumnDefinition,
  ColumnInfo,
  IndexInfo,
  MergeRule,
  Migration,
  SchemaEditor,
  SchemaInfo,
  TableInfo,
  ViewInfo,
} from '../api/schema.ts'
export type { SearchOptions } from '../api/search.ts'
export type {
  Author,
  ChangeEvent,
  CommitOptions,
  ExecOptions,
  ExecResult,
  Input,
  Params,
  QueryOptions,
  RawResult,
  Row,
  TransactionOptions,
  Value,
  WriteOptions,
} from '../api/sql.ts'
export type {
  Audit,
  AuditEntry,
  Auth,
  AutoSyncOptions,
  Credentials,
  Progress,
  RemoteInfo,
  RemoteOptions,
  Remotes,
  ShareOptions,
  Shares,
  Status,
  SyncOptions,
  SyncResult,
  SyncStatus,
} from '../api/sync.ts'
export type { TenantKey, Tenants } from '../api/tenants.ts'
export type { Stats } from '../api/upkeep.ts'
