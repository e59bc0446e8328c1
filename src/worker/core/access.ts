import { invalid, OffshootError } from '../../api/error.ts'
import type { TenantKey } from '../../api/tenants.ts'
import type { DataKey } from '../../tables/crypto/cipher.ts'
import { locked } from '../../tables/crypto/keyring.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import type { Batch } from './batch.ts'
import { checkNotOutdated } from './outdated.ts'
import { headOf, shownCommit } from './revisions.ts'
import type { Caller, Store } from './store.ts'

/** What the caller's handle shows. */
export async function shownState(caller: Caller): Promise<State> {
  return caller.store.states.at(caller.scope.at === undefined ? headOf(caller) : await shownCommit(caller))
}

export function checkWritable({ scope }: Caller): void {
  if (scope.at !== undefined) {
    throw new OffshootError('READ_ONLY', 'A handle from at() is read-only. Write to a branch.')
  }
}

/** What the caller's next commit builds on. */
export async function writableState(caller: Caller, batch: Batch): Promise<State> {
  checkWritable(caller)
  const state = await caller.store.states.at(headOf(caller, batch))
  await checkNotOutdated(caller.store, state)
  return state
}

export async function requireTenant(state: State, name: string): Promise<TenantState> {
  const tenant = typeof name === 'string' ? await state.tenant(name) : undefined
  if (tenant) return tenant
  throw new OffshootError('NOT_FOUND', `There is no tenant "${name}". Make it with db.tenants.create().`, {
    tenant: name,
  })
}

/** The caller's tenant. If it is encrypted, the handle must have its key, whatever other handles have. */
export async function ownTenant(caller: Caller, state: State): Promise<TenantState> {
  const { store, scope } = caller
  const tenant = await requireTenant(state, scope.tenant)
  const { encryption } = tenant.manifest
  if (!encryption && scope.key === undefined) return tenant
  // Today's key also opens the past.
  const current =
    scope.at === undefined ? undefined : await (await store.states.at(headOf(caller))).tenant(scope.tenant)
  const cipher =
    current &&
    encryption &&
    (await ciphersOf(store, current, scope.key).catch(() => []))?.find(({ id }) => id === encryption.id)
  return tenant.unlock(cipher ?? ((await ciphersOf(store, tenant, scope.key))[0] as DataKey))
}

/** The tenant's cipher and those that it replaced, if `key` is the tenant's key. */
export async function ciphersOf(store: Store, tenant: TenantState, key: TenantKey | undefined): Promise<DataKey[]> {
  const { encryption } = tenant.manifest
  // Else a caller would believe that what it writes is secret.
  if (!encryption) throw invalid(`The tenant "${tenant.name}" is not encrypted, so it takes no key.`)
  if (key === undefined) throw locked(tenant.name)
  const ciphers = await store.keyring.unwrap(encryption, key)
  if (!ciphers) throw locked(tenant.name, 'has another key')
  return ciphers
}

/** A handle on the main tenant is told of every tenant's changes; any other, only of its own. */
export const sees = ({ scope }: Caller, tenant: string): boolean => scope.tenant === MAIN || scope.tenant === tenant
