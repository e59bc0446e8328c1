/** A passphrase, or at least 16 random bytes. */
export type TenantKey = string | Uint8Array

export interface Tenants {
  /** With a `key`, the tenant is encrypted. */
  create(name: string, options?: { key?: TenantKey }): Promise<void>
  list(): Promise<{ name: string; encrypted: boolean }[]>
  rename(from: string, to: string): Promise<void>
  /** The copy of an encrypted tenant has the same key. A plain tenant's copy is encrypted if a `key` is given. */
  copy(from: string, to: string, options?: { key?: TenantKey }): Promise<void>
  delete(name: string): Promise<void>
  rotateKey(name: string, oldKey: TenantKey, newKey: TenantKey): Promise<void>
}
