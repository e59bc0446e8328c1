import type { Row, Value } from 'offshoot'
import { fingerprint } from '../data/changed-cells.ts'
import { keyParts } from '../data/values.ts'

/** Text that is the same for two keys when they are. */
export const rowId = (key: Value | Row): string => fingerprint(keyParts(key))
