import { type Keyring, locked } from '../crypto/keyring.ts'
import { type Cipher, PLAIN } from '../format/layout.ts'
import { isSealed } from '../format/notes.ts'
import type { TenantState } from './tenant-state.ts'

interface KeyHolder {
  readonly keyring: Keyring
}

/** For work on the whole store, such as a merge: any key that some handle has given will do. */
export async function tryUnlock({ keyring }: KeyHolder, tenant: TenantState): Promise<TenantState> {
  const { encryption } = tenant.manifest
  const cipher = tenant.locked && encryption && (await keyring.find(tenant.name, encryption))
  return cipher ? tenant.unlock(cipher) : tenant
}

export async function unlock(holder: KeyHolder, tenant: TenantState): Promise<TenantState> {
  const open = await tryUnlock(holder, tenant)
  if (open.locked) throw locked(tenant.name)
  return open
}

/** What opens packed notes, if the key is at hand. */
export const cipherFor = ({ keyring }: KeyHolder, packed: unknown): Cipher | undefined =>
  isSealed(packed) ? keyring.known(packed.key) : PLAIN
