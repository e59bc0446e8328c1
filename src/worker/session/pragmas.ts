import { OffshootError } from '../../api/error.ts'
import { STORED_PRAGMAS } from '../../tables/schema/introspect.ts'
import type { Action } from '../../tables/sql/command.ts'

export type Pragma = Extract<Action, { kind: 'pragma' }>

/**
 * - `read`: only tells something.
 * - `local`: changes the database file, but nothing that is stored.
 * - `stored`: part of the schema.
 * - `setting`: holds for every database of this `open()`.
 * - `ignored`: tunes a database file, which here is only a cache, or asks for what holds anyway.
 */
export type PragmaEffect = 'read' | 'local' | 'stored' | 'setting' | 'ignored' | 'foreign-keys' | 'defer'

const words = (text: string) => new Set(text.split(' '))

const INSPECTING = words(
  'table_info table_xinfo table_list index_info index_xinfo index_list foreign_key_list foreign_key_check ' +
    'integrity_check quick_check',
)
const SETTINGS = words('recursive_triggers case_sensitive_like legacy_alter_table automatic_index analysis_limit')
const REFUSED = words(
  'writable_schema schema_version ignore_check_constraints query_only count_changes reverse_unordered_selects ' +
    'max_page_count hard_heap_limit full_column_names',
)

export const isOn = (value: string | undefined): boolean => /^(on|true|yes)$/.test(value ?? '') || Number(value) > 0

export function effectOf({ name, value, schema }: Pragma): PragmaEffect {
  if (name === 'optimize' || name === 'incremental_vacuum') return 'local'
  if (value === undefined || INSPECTING.has(name)) return 'read'
  if (STORED_PRAGMAS.some((stored) => stored === name)) return schema === 'main' ? 'stored' : 'local'
  if (name === 'foreign_keys') return 'foreign-keys'
  // Turning it off would make SQLite forget the violations that it has counted.
  if (name === 'defer_foreign_keys') return isOn(value) ? 'defer' : 'ignored'
  if (SETTINGS.has(name) && /^\w+$/.test(value)) return 'setting'
  if (!REFUSED.has(name) || !isOn(value)) return 'ignored'
  const advice = name.includes('schema') ? 'Change the schema with CREATE, ALTER and DROP' : 'Leave it out'
  throw new OffshootError('UNSUPPORTED', `PRAGMA ${name} cannot be set on a database that is stored in git. ${advice}.`)
}
