import type { Repository } from '../../../api/repository.ts'
import type { Served } from '../../core/store.ts'

export const repository: Served<Repository> = {
  call: async (caller, name, args) => (await import('./repository.ts')).serve(caller, name, args),
}
