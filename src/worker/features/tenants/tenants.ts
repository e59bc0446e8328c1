import { invalid, OffshootError } from '../../../api/error.ts'
import type { TenantKey, Tenants } from '../../../api/tenants.ts'
import { checkName } from '../../../git/repo/names.ts'
import { editTree, fileNode } from '../../../git/repo/paths.ts'
import { toBytes } from '../../../primitives/bytes.ts'
import { byText } from '../../../primitives/collections.ts'
import type { DataKey } from '../../../tables/crypto/cipher.ts'
import { locked } from '../../../tables/crypto/keyring.ts'
import { encodeManifest, MAIN, MANIFEST } from '../../../tables/format/manifest.ts'
import type { Edit } from '../../../tables/state/edit.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { copyTenant, TenantWriter } from '../../../tables/state/tenant-writer.ts'
import { unlock } from '../../../tables/state/unlock.ts'
import { ciphersOf, requireTenant, shownState } from '../../core/access.ts'
import { commitEdit } from '../../core/commit.ts'
import type { Caller, Served, Store } from '../../core/store.ts'
import { clearValues, moveValues, releaseName } from '../key-value/ownership.ts'

export const tenants: Served<Tenants> = {
  async create(caller, name, { key } = {}) {
    const { store } = caller
    const work = async (edit: Edit) => {
      await claimName(caller, edit, name)
      const blank = edit.parent.newTenant(name)
      edit.setTenant(
        await new TenantWriter(edit.draft, key === undefined ? blank : await underNewKey(store, blank, key)).finish(),
      )
      return `Create tenant ${name}`
    }
    await commitEdit(caller, work, { grouped: true })
  },

  list: (caller) =>
    caller.store.queue.read(async () => {
      const all = await (await shownState(caller)).tenants()
      const listed = all.map(({ name, manifest }) => ({ name, encrypted: manifest.encryption !== undefined }))
      return listed.sort((a, b) => byText(a.name, b.name))
    }),

  async rename(caller, from, to) {
    await commitEdit(caller, async (edit) => {
      const tenant = await removable(edit, from, 'renamed')
      await claimName(caller, edit, to)
      edit.removeTenant(from)
      edit.setTenant(await renamed(edit, tenant, to, [...tenant.manifest.was.filter((name) => name !== to), from]))
      return `Rename tenant ${from} to ${to}`
    })
    await moveValues(caller.store, from, to)
    await caller.store.images.remove(from)
  },

  async copy(caller, from, to, { key } = {}) {
    const { store } = caller
    await commitEdit(caller, async (edit) => {
      const source = await requireTenant(edit.parent, from)
      await claimName(caller, edit, to)
      if (!source.manifest.encryption && key === undefined) edit.setTenant(await renamed(edit, source, to, []))
      else {
        // A data key of its own keeps files from being swapped between the two.
        const own = key ?? (await store.keyring.keyFor(from, source.manifest.encryption))
        if (own === undefined) throw locked(from)
        if (source.manifest.encryption) await ciphersOf(store, source, own)
        edit.setTenant(
          await copyTenant(
            edit.draft,
            await unlock(store, source),
            await underNewKey(store, edit.parent.newTenant(to), own),
          ),
        )
      }
      return `Copy tenant ${from} to ${to}`
    })
  },

  async delete(caller, name) {
    await commitEdit(caller, async (edit) => {
      edit.removeTenant((await removable(edit, name, 'deleted')).name)
      return `Delete tenant ${name}`
    })
    await caller.store.images.remove(name)
    await clearValues(caller.store, name)
  },

  async rotateKey(caller, name, oldKey, newKey) {
    const { store } = caller
    await commitEdit(caller, async (edit) => {
      const tenant = await requireTenant(edit.parent, name)
      const earlier = await ciphersOf(store, tenant, oldKey)
      const source = await tenant.unlock(earlier[0] as DataKey)
      edit.setTenant(await copyTenant(edit.draft, source, await underNewKey(store, source.emptied(), newKey, earlier)))
      return `Rotate the key of tenant ${name}`
    })
    await store.images.remove(name)
  },
}

/** An earlier tenant of this name may have left key-value entries and temporary tables, which the new one must not get. */
async function claimName({ store, scope }: Caller, { parent }: Edit, name: string): Promise<void> {
  checkName(name, "A tenant's name", 100)
  if (await parent.tenant(name)) {
    throw new OffshootError('EXISTS', `There is already a tenant "${name}".`, { tenant: name })
  }
  for (const { place, tenant, replica } of store.pool.slots) {
    if (place === scope.branch && tenant === name) replica.close()
  }
  await releaseName(store, parent, name)
}

function removable({ parent }: Edit, name: string, verb: string): Promise<TenantState> {
  if (name === MAIN) throw invalid(`The main tenant cannot be ${verb}.`)
  return requireTenant(parent, name)
}

/** The MAC does not cover the name, so this needs no key. */
async function renamed(
  { draft }: Edit,
  tenant: TenantState,
  name: string,
  was: readonly string[],
): Promise<TenantState> {
  const manifest = { ...tenant.manifest, name, was }
  const file = fileNode(draft.addBlob(toBytes(encodeManifest(manifest))))
  return tenant.with({ manifest, objects: draft, tree: await editTree(draft, tenant.tree, [[[MANIFEST], file]]) })
}

async function underNewKey({ keyring }: Store, blank: TenantState, key: TenantKey, earlier?: readonly DataKey[]) {
  const { cipher, encryption } = await keyring.create(key, earlier)
  keyring.offer(blank.name, key)
  return blank.with({ cipher, manifest: { ...blank.manifest, encryption } })
}
