import { base64 } from '@scure/base'
import { invalid, OffshootError } from '../../api/error.ts'
import type { TenantKey } from '../../api/tenants.ts'
import { concat, toBytes, toHex } from '../../primitives/bytes.ts'
import type { Encryption } from '../format/manifest.ts'
import { DataKey, decrypt, encrypt, randomBytes, source, subtle } from './cipher.ts'

/** OWASP's advice for PBKDF2 with SHA-256. */
const ITERATIONS = 600_000
const MOST_ITERATIONS = 20_000_000
const SECRET_BYTES = 32

export function locked(tenant: string, why = 'is encrypted, and this needs its key'): OffshootError {
  const message = `The tenant "${tenant}" ${why}. Open it with db.tenant(name, { key }).`
  return new OffshootError('LOCKED', message, { tenant })
}

/** The keys that callers have given since `open()`. They are held in memory only. */
export class Keyring {
  readonly #ciphers = new Map<string, DataKey>()
  /** By wrapping and key, since deriving is slow. The current cipher comes first, then those it replaced. */
  readonly #attempts = new Map<string, Promise<DataKey[] | undefined>>()
  readonly #offered = new Map<string, Map<string, TenantKey>>()

  /** A cipher that some key has unwrapped. */
  known(id: string): DataKey | undefined {
    return this.#ciphers.get(id)
  }

  /** Remembers a key, to try on any version of the tenant that a sync or a merge meets. */
  offer(tenant: string, key: TenantKey): void {
    const keys = this.#offered.get(tenant) ?? new Map()
    this.#offered.set(tenant, keys.set(fingerprint(key), key))
  }

  /** Unwraps with any key that was offered for the tenant. */
  async find(tenant: string, encryption: Encryption): Promise<DataKey | undefined> {
    if (!this.known(encryption.id)) await this.keyFor(tenant, encryption)
    return this.known(encryption.id)
  }

  /** The offered key that unwraps `encryption`. */
  async keyFor(tenant: string, encryption: Encryption | undefined): Promise<TenantKey | undefined> {
    for (const key of this.#offered.get(tenant)?.values() ?? []) {
      if (encryption && (await this.unwrap(encryption, key))) return key
    }
    return undefined
  }

  /** Undefined if the key is wrong. */
  unwrap(encryption: Encryption, key: TenantKey): Promise<DataKey[] | undefined> {
    const label = attemptLabel(encryption, key)
    const attempt = this.#attempts.get(label) ?? this.#unwrap(encryption, key)
    this.#attempts.set(label, attempt)
    return attempt
  }

  /** Makes a new data key. Those in `earlier` are wrapped with it, so that the new key also reads history. */
  async create(key: TenantKey, earlier: readonly DataKey[] = []): Promise<{ cipher: DataKey; encryption: Encryption }> {
    const cipher = await DataKey.of(randomBytes(SECRET_BYTES))
    const salt = randomBytes(16)
    const secrets = concat([cipher, ...earlier].map(({ secret }) => secret))
    const wrapped = await encrypt(await wrappingKey(key, salt, ITERATIONS), '$key', secrets)
    const encryption: Encryption = {
      id: cipher.id,
      kdf: 'PBKDF2-SHA256',
      iterations: ITERATIONS,
      salt: base64.encode(salt),
      wrapped: base64.encode(wrapped),
    }
    this.#ciphers.set(cipher.id, cipher)
    this.#attempts.set(attemptLabel(encryption, key), Promise.resolve([cipher, ...earlier]))
    return { cipher, encryption }
  }

  async #unwrap(encryption: Encryption, key: TenantKey): Promise<DataKey[] | undefined> {
    const { salt, wrapped } = decode(encryption)
    const secrets = await decrypt(await wrappingKey(key, salt, encryption.iterations), '$key', wrapped)
    if (!secrets) return undefined
    const ciphers: DataKey[] = []
    for (let at = 0; at < secrets.length; at += SECRET_BYTES) {
      const cipher = await DataKey.of(secrets.slice(at, at + SECRET_BYTES))
      if (!this.#ciphers.has(cipher.id)) this.#ciphers.set(cipher.id, cipher)
      ciphers.push(cipher)
    }
    if (ciphers[0]?.id !== encryption.id) throw damaged()
    return ciphers
  }
}

const damaged = () => new OffshootError('CORRUPT', "The encryption settings in a tenant's tenant.json are damaged.")

function decode({ kdf, iterations, salt, wrapped }: Encryption): { salt: Uint8Array; wrapped: Uint8Array } {
  if (kdf !== 'PBKDF2-SHA256' || !Number.isInteger(iterations) || iterations < 1 || iterations > MOST_ITERATIONS) {
    throw damaged()
  }
  try {
    return { salt: base64.decode(salt), wrapped: base64.decode(wrapped) }
  } catch {
    throw damaged()
  }
}

const attemptLabel = ({ id, kdf, iterations, salt, wrapped }: Encryption, key: TenantKey) =>
  [id, kdf, iterations, salt, wrapped, fingerprint(key)].join(' ')

function fingerprint(key: TenantKey): string {
  if (typeof key === 'string' && key !== '') return `text ${key}`
  if (key instanceof Uint8Array && key.length >= 16) return `bytes ${toHex(key)}`
  throw invalid("A tenant's key must be a passphrase, or a Uint8Array of at least 16 bytes.")
}

async function wrappingKey(key: TenantKey, salt: Uint8Array, iterations: number): Promise<CryptoKey> {
  fingerprint(key)
  // Keyboards differ in how they spell an accented letter.
  const bytes = typeof key === 'string' ? toBytes(key.normalize('NFC')) : key
  const material = await subtle().importKey('raw', source(bytes), 'PBKDF2', false, ['deriveKey'])
  const derivation = { name: 'PBKDF2', hash: 'SHA-256', salt: source(salt), iterations }
  return subtle().deriveKey(derivation, material, { name: 'AES-GCM', length: 256 }, false, ['encrypt', 'decrypt'])
}
