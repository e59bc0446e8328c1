import { invalid, OffshootError } from '../../../api/error.ts'
import type { Shares } from '../../../api/sync.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { refsUnder } from '../../../git/formats/ref-names.ts'
import { segmentFault } from '../../../git/repo/names.ts'
import { toBytes, toText } from '../../../primitives/bytes.ts'
import type { SignIn } from '../../../sync/remote-url.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import type { Served, Store } from '../../core/store.ts'
import { buildShare, MOST_ATTACHED, SHARES } from '../../shares/attach.ts'
import { authKey, checkRemote, keepSignIn, signInAt } from './remotes.ts'
import { checkCommit, loadSync, syncHost } from './sync-host.ts'

/** The user may want to attach a database in memory as well. */
const MOST_SHARES = MOST_ATTACHED - 1

interface Address {
  readonly url: string
  readonly corsProxy?: string | undefined
  readonly ref?: string | undefined
}

/** The name under which its address and its credentials are kept. No remote's name has a slash. */
const keyOf = (name: string) => `share/${name}`

export const shares: Served<Shares> = {
  async add({ store }, name, options) {
    // It names a ref too, which is a file in a directory.
    if (typeof name !== 'string' || !/^(?!(main|temp)$)[a-z_]\w{0,63}$/i.test(name) || segmentFault(name)) {
      throw invalid("A share's name is a plain SQL name such as catalog, and not main or temp.")
    }
    const { url, corsProxy, signIn } = checkRemote(options)
    const { ref } = options
    if (ref !== undefined && typeof ref !== 'string') {
      throw invalid("A share's ref is the name of a branch or snapshot.")
    }
    const known = await namesOf(store)
    if (known.some((other) => fold(other) === fold(name))) {
      throw new OffshootError('EXISTS', `There is already a share "${name}".`)
    }
    if (known.length >= MOST_SHARES) {
      throw new OffshootError('LIMIT', `A store can have ${MOST_SHARES} shares. Remove one first.`)
    }
    await fetchShare(store, name, { url, corsProxy, ref }, signIn)
  },

  sync: async ({ store }, name, options) =>
    fetchShare(store, name, await addressOf(store, name), options?.auth && { auth: options.auth }),

  async list({ store }) {
    const listed = []
    for (const name of await namesOf(store)) {
      const { url, ref = 'main' } = await addressOf(store, name)
      listed.push({ name, url, ref, commit: store.storage.refs.get(SHARES + name) as string })
    }
    return listed
  },

  async remove({ store }, name) {
    const address = await addressOf(store, name)
    await store.queue.write(async (batch) => batch.move(SHARES + name, undefined))
    await store.storage.local.write([{ key: keyOf(name), value: null }])
    keepSignIn(store, authKey({ ...address, name: keyOf(name) }), {})
  },
}

const namesOf = (store: Store) => store.queue.read(async () => [...refsUnder(store.storage.refs, SHARES).keys()])

async function addressOf(store: Store, name: string): Promise<Address> {
  const [stored] = (await namesOf(store)).includes(name) ? await store.storage.local.get([keyOf(name)]) : []
  if (!stored) throw new OffshootError('NOT_FOUND', `There is no share "${name}".`, { share: name })
  return JSON.parse(toText(stored))
}

async function fetchShare(store: Store, name: string, address: Address, given: SignIn | undefined): Promise<void> {
  const key = authKey({ ...address, name: keyOf(name) })
  const signIn = { ...signInAt(store, key), ...given }
  const accept = async (tip: Oid) => {
    await checkCommit(store, tip)
    // Every call attaches the shares, so one that cannot be loaded must never get in.
    await store.queue.read(async () => (await buildShare(store, tip)).close())
    await store.storage.local.write([{ key: keyOf(name), value: toBytes(JSON.stringify(address)) }])
  }
  const { fetchRef } = await loadSync()
  await fetchRef(syncHost(store), { ...address, ...signIn }, address.ref, SHARES + name, accept)
  keepSignIn(store, key, signIn)
  // Lets live queries hear of it.
  await store.queue.caughtUp()
}
