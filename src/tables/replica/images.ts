import type { Oid } from '../../git/formats/object.ts'
import type { LocalStore } from '../../git/storage/storage.ts'
import { concat, toBytes, toText } from '../../primitives/bytes.ts'
import type { TenantState } from '../state/tenant-state.ts'

const OID_LENGTH = 40

const keyOf = (tenant: string) => `sqlite-1/${tenant}`

/** A saved SQLite file for each large tenant, tagged with its commit. An encrypted tenant's is encrypted. */
export class Images {
  readonly #store: LocalStore
  #early: { readonly name: string; readonly read: Promise<(Uint8Array | undefined)[]> } | undefined

  constructor(store: LocalStore) {
    this.#store = store
  }

  /** Starts reading an image that the next `load` is likely to want. */
  prefetch(name: string): void {
    this.#early = { name, read: this.#store.get([keyOf(name)]).catch(() => []) }
  }

  /** Lets go of an image that was read early and never used. */
  forgetPrefetch(): void {
    this.#early = undefined
  }

  /** `tenantAt` gives the tenant as a commit has it. */
  async load(name: string, tenantAt: (commit: Oid) => Promise<TenantState>) {
    const early = this.#early
    this.forgetPrefetch()
    const [stored] = await (early?.name === name ? early.read : this.#store.get([keyOf(name)]))
    if (!stored) return undefined
    const commit = toText(stored.subarray(-OID_LENGTH))
    const tenant = await tenantAt(commit)
    return { tenant, bytes: await tenant.cipher.decrypt(`$image/${commit}`, stored.subarray(0, -OID_LENGTH)) }
  }

  async save(tenant: TenantState, commit: Oid, bytes: Uint8Array): Promise<void> {
    const value = concat([await tenant.cipher.encrypt(`$image/${commit}`, bytes), toBytes(commit)])
    await this.#store.write([{ key: keyOf(tenant.name), value }])
  }

  async removeAll(): Promise<void> {
    this.forgetPrefetch()
    await this.#store.write((await this.#store.keys('')).map((key) => ({ key, value: null })))
  }

  async remove(name: string): Promise<void> {
    await this.#store.write([{ key: keyOf(name), value: null }])
  }
}
