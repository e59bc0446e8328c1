import type { Exchange } from '../../api/exchange.ts'
import type { Served } from '../core/store.ts'

/** None of this code is part of what `open()` downloads. */
export const exchange: Served<Exchange> = {
  import: async (caller, data, options) => (await import('./import.ts')).importFile(caller, data, options ?? {}),

  export: async (caller, options) => (await import('./export.ts')).exportFile(caller, options ?? {}),
}
