import { OffshootError } from '../../api/error.ts'
import type { Auth, Shares } from '../../api/sync.ts'
import { refsUnder } from '../core/refs.ts'
import type { Served, Store } from '../core/store.ts'
import { MAIN } from '../format/manifest.ts'
import { toBytes, toText } from '../git/bytes.ts'
import { SHARES } from '../shares/attach.ts'
import { fold } from '../sql/tokens.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { invalid } from './conditions.ts'
import { checkRemote } from './remotes.ts'
import { checkCommit, loadSync, syncHost } from './sync-host.ts'

/** SQLite attaches at most 10 databases, and the user may want one in memory. */
const MOST_SHARES = 9

interface Address {
  readonly url: string
  readonly corsProxy?: string | undefined
  readonly ref?: string | undefined
}

/** The name under which both its address and its credentials are kept. No remote's name has a slash. */
const keyOf = (name: string) => `share/${name}`

export const shares: Served<Shares> = {
  async add({ store }, name, options) {
    if (
      typeof name !== 'string' ||
      !/^[a-z_]\w{0,63}$/i.test(name) ||
      /^(main|temp|con|prn|aux|nul|com\d|lpt\d)$/i.test(name)
    ) {
      throw invalid("A share's name is a plain SQL name such as catalog, and not main or temp.")
    }
    const { url, corsProxy, auth } = checkRemote(options)
    const known = await namesOf(store)
    if (known.some((other) => fold(other) === fold(name)))
      throw new OffshootError('EXISTS', `There is already a share "${name}".`)
    if (known.length >= MOST_SHARES)
      throw new OffshootError('LIMIT', `A store can have ${MOST_SHARES} shares. Remove one first.`)
    const address: Address = { url, corsProxy, ref: options.ref }
    await store.storage.local.write([{ key: keyOf(name), value: toBytes(JSON.stringify(address)) }])
    store.auth.delete(keyOf(name))
    await fetchShare(store, name, address, auth)
  },

  sync: async ({ store }, name, options) => fetchShare(store, name, await addressOf(store, name), options?.auth),

  async list({ store }) {
    const listed = []
    for (const name of await namesOf(store)) {
      const { url, ref = 'main' } = await addressOf(store, name)
      listed.push({ name, url, ref, commit: store.storage.refs.get(SHARES + name) as string })
    }
    return listed
  },

  async remove({ store }, name) {
    await addressOf(store, name)
    await store.queue.write(async (batch) => batch.move(SHARES + name, undefined))
    await store.storage.local.write([{ key: keyOf(name), value: null }])
    store.auth.delete(keyOf(name))
  },
}

const namesOf = (store: Store) =>
  store.queue.read(async () => refsUnder(store.storage.refs, SHARES).map(([name]) => name))

async function addressOf(store: Store, name: string): Promise<Address> {
  const [stored] = (await namesOf(store)).includes(name) ? await store.storage.local.get([keyOf(name)]) : []
  if (!stored) throw new OffshootError('NOT_FOUND', `There is no share "${name}".`, { share: name })
  return JSON.parse(toText(stored))
}

async function fetchShare(
  store: Store,
  name: string,
  { ref, ...address }: Address,
  given: Auth | undefined,
): Promise<void> {
  if (given) store.auth.set(keyOf(name), given)
  const { fetchRef } = await loadSync()
  await fetchRef(
    syncHost(store),
    { ...address, auth: store.auth.get(keyOf(name)) },
    ref,
    SHARES + name,
    async (tip) => {
      await checkCommit(store, tip)
      // Every call attaches the shares, so one that cannot be loaded must never get in.
      await store.queue.read(async () =>
        (await store.pool.build((await (await store.states.at(tip)).tenant(MAIN)) as TenantState)).close(),
      )
    },
  )
  // Lets live queries hear of it.
  await namesOf(store)
}
