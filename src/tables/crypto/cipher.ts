import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { OffshootError } from '../../api/error.ts'
import { concat, toBytes, toHex } from '../../primitives/bytes.ts'
import type { Cipher } from '../format/layout.ts'

const NONCE_BYTES = 12

export const randomBytes = (count: number): Uint8Array => crypto.getRandomValues(new Uint8Array(count))

export function subtle(): SubtleCrypto {
  if (crypto.subtle) return crypto.subtle
  throw new OffshootError('UNSUPPORTED', 'Encryption needs WebCrypto, which browsers give only to https and localhost.')
}

export const source = (bytes: Uint8Array): BufferSource => bytes as Uint8Array<ArrayBuffer>

/** AES-256-GCM with a random nonce in front. `place` is authenticated, but not stored. */
export async function encrypt(key: CryptoKey, place: string, bytes: Uint8Array): Promise<Uint8Array> {
  const nonce = randomBytes(NONCE_BYTES)
  return concat([nonce, new Uint8Array(await subtle().encrypt(gcm(nonce, place), key, source(bytes)))])
}

/** Undefined if the key, the place or a byte is wrong. */
export function decrypt(key: CryptoKey, place: string, bytes: Uint8Array): Promise<Uint8Array | undefined> {
  return subtle()
    .decrypt(gcm(bytes.subarray(0, NONCE_BYTES), place), key, source(bytes.subarray(NONCE_BYTES)))
    .then(
      (plain) => new Uint8Array(plain),
      () => undefined,
    )
}

const gcm = (nonce: Uint8Array, place: string): AesGcmParams => ({
  name: 'AES-GCM',
  iv: source(nonce),
  additionalData: source(toBytes(place)),
})

/** One data key at work. Separate keys for content, names and the tenant's MAC are derived from it. */
export class DataKey implements Cipher {
  readonly id: string
  readonly secret: Uint8Array
  readonly #key: CryptoKey
  readonly #names: ReturnType<typeof hmac.create>

  private constructor(secret: Uint8Array, key: CryptoKey) {
    this.id = toHex(derive(secret, 'id'), 0, 8)
    this.secret = secret
    this.#key = key
    this.#names = hmac.create(sha256, derive(secret, 'names'))
  }

  static async of(secret: Uint8Array): Promise<DataKey> {
    const uses: KeyUsage[] = ['encrypt', 'decrypt']
    return new DataKey(
      secret,
      await subtle().importKey('raw', source(derive(secret, 'content')), 'AES-GCM', false, uses),
    )
  }

  hide(key: string): string {
    return toHex(this.#names.clone().update(toBytes(key)).digest(), 0, 16)
  }

  encrypt(place: string, bytes: Uint8Array): Promise<Uint8Array> {
    return encrypt(this.#key, place, bytes)
  }

  async decrypt(place: string, bytes: Uint8Array): Promise<Uint8Array> {
    const plain = await decrypt(this.#key, place, bytes)
    if (plain) return plain
    throw new OffshootError('CORRUPT', 'An encrypted file was changed or moved by someone without the key.')
  }
}

const derive = (secret: Uint8Array, purpose: string) => hmac(sha256, secret, toBytes(`offshoot ${purpose}`))
