import type { TenantState } from '../../tables/state/tenant-state.ts'
import type { TenantWriter } from '../../tables/state/tenant-writer.ts'
import type { Merge } from '../context.ts'
import type { Lineage } from '../history/lineage.ts'
import type { ReplayNotes } from '../history/replay-notes.ts'
import type { MergedSchema } from '../schema/schema-merge.ts'
import type { Three } from '../sides.ts'

/** One tenant's part in a merge. */
export interface TenantJob {
  readonly merge: Merge
  readonly merged: MergedSchema
  /** All unlocked. */
  readonly tenants: Three<TenantState>
  /** Its final name. */
  readonly name: string
  /** That, and the others that it has had. */
  readonly names: readonly string[]
  /** Whether its base was merged from commits that conflict. */
  readonly disputed: boolean
  readonly lineage: Lineage
  readonly replays: ReplayNotes
  /** It starts with our rows. */
  readonly writer: TenantWriter
}
