import type { Oid } from '../../../git/formats/object.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import type { State } from '../../../tables/state/state.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import type { Store } from '../../core/store.ts'

/*
 * Entries lie under their tenant's name and outside git, so they must follow when that name changes hands.
 */

export const prefixOf = (tenant: string): string => `kv/${JSON.stringify(tenant)}/`

/** Says that `to` has had all that it will get of `from`, so that an entry deleted since does not come back. */
const receiptOf = (from: string, to: string) => ({ key: `${prefixOf(to)}from/${from}`, value: Uint8Array.of(1) })

/** Takes over the entries of the tenant's earlier names, after a rename that arrived by a sync or was cut short. */
export async function followRenames(store: Store, head: State, tenant: TenantState): Promise<void> {
  const { local } = store.storage
  for (const earlier of tenant.manifest.was.toReversed()) {
    const receipt = receiptOf(earlier, tenant.name)
    if ((await local.get([receipt.key]))[0]) continue
    const inherits = (await hasValues(store, earlier)) && !(await wasReused(store, head, tenant, earlier))
    await (inherits ? moveValues(store, earlier, tenant.name) : local.write([receipt]))
  }
}

/** Whether another tenant has had the name since `heir` gave it up. The entries may then be that one's. */
async function wasReused({ states, history }: Store, head: State, heir: TenantState, name: string): Promise<boolean> {
  const commits = new Set([head.commit as Oid])
  for (const commit of commits) {
    const state = await states.leniently(commit)
    const versions = await Promise.all(heir.names.map((own) => state.tenant(own)))
    if (!versions.some((version) => version?.manifest.was.includes(name))) continue
    if (await state.tenant(name)) return true
    for (const parent of await history.parents(commit)) commits.add(parent)
  }
  return false
}

const hasValues = async ({ storage }: Store, tenant: string) => (await storage.local.keys(prefixOf(tenant))).length > 0

export async function moveValues(store: Store, from: string, to: string): Promise<void> {
  const { local } = store.storage
  for (let moved = false; !moved; ) {
    const slots = await local.keys(prefixOf(from))
    const values = await local.get(slots)
    // Another branch may have a tenant of the new name, whose entries stay.
    const taken = new Set(await local.keys(prefixOf(to)))
    const copies = slots
      .map((slot, i) => ({ key: prefixOf(to) + slot.slice(prefixOf(from).length), value: values[i] ?? null }))
      .concat(receiptOf(from, to))
    moved = await local.write(copies.filter(({ key }) => !taken.has(key)).map((copy) => ({ ...copy, expected: null })))
  }
  await clearValues(store, from)
}

/** Makes sure that a new tenant gets no entries of one that had its name before. */
export async function releaseName(store: Store, state: State, name: string): Promise<void> {
  if (!(await hasValues(store, name))) return
  for (const tenant of await state.tenants()) {
    if (tenant.manifest.was.includes(name)) await followRenames(store, state, tenant)
  }
  await clearValues(store, name)
}

/** Deletes the entries of a tenant that no branch has. */
export async function clearValues(store: Store, tenant: string): Promise<void> {
  const { local } = store.storage
  const slots = await local.keys(prefixOf(tenant))
  if (slots.length > 0 && !(await inUse(store, tenant))) await local.write(slots.map((key) => ({ key, value: null })))
}

async function inUse({ storage, states }: Store, tenant: string): Promise<boolean> {
  for (const [ref, commit] of storage.refs) {
    if (ref.startsWith(HEADS) && (await (await states.at(commit)).tenant(tenant))) return true
  }
  return false
}
