import type { Scope } from '../api/connection.ts'
import { invalid } from '../api/error.ts'
import type { RepositoryCalls } from '../api/repository.ts'

type Send = (feature: 'repository', method: 'call', args: unknown[]) => Promise<unknown>

export type Call = <N extends keyof RepositoryCalls>(
  name: N,
  ...args: Parameters<RepositoryCalls[N]>
) => ReturnType<RepositoryCalls[N]>

/** What is behind a handle. `taker` names the function that was given it. */
export function reach(db: unknown, taker: string): { call: Call; scope: Scope } {
  const inside = (db as Record<symbol, (() => [Send, Scope]) | undefined> | undefined)?.[Symbol.for('offshoot')]
  if (!inside) throw invalid(`${taker} takes the database that open() resolves with. Is an await missing?`)
  const [send, scope] = inside()
  return { call: (name, ...args) => send('repository', 'call', [name, args]) as never, scope }
}
