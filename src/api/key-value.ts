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
