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

/** Values of one tenant that stay on this device: the same on every branch and in every tab, and never committed. */
export interface KeyValue {
  /** `ttl` is in seconds. */
  set(key: string, value: unknown, options?: { ttl?: number }): Promise<void>
  /** Null when the key is missing or expired. */
  get<V = unknown>(key: string): Promise<V | null>
  /** Sets the key only if it is missing, and says whether it did. */
  setnx(key: string, value: unknown, options?: { ttl?: number }): Promise<boolean>
  mset(entries: Readonly<Record<string, unknown>>, options?: { ttl?: number }): Promise<void>
  /** Rejects with `NOT_FOUND`, naming the keys that are missing. */
  mget<V = unknown>(keys: readonly string[]): Promise<Record<string, V>>
  increment(key: string, by?: number): Promise<number>
  /** The glob takes `*`, `?` and `[a-z]`. */
  keys(glob?: string): Promise<string[]>
  exists(key: string): Promise<boolean>
  delete(...keys: string[]): Promise<number>
  /** Says whether the key exists. */
  expire(key: string, seconds: number): Promise<boolean>
  /** Seconds left; null for no expiry, and -1 when the key is missing. */
  ttl(key: string): Promise<number | null>
}
