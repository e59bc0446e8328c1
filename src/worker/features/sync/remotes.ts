import { invalid, OffshootError } from '../../../api/error.ts'
import type { RemoteOptions, Remotes } from '../../../api/sync.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { parseRemoteUrl, type SignIn, splitRemote } from '../../../sync/remote-url.ts'
import { Tracking } from '../../../sync/tracking.ts'
import { perStore, type Served, type Store } from '../../core/store.ts'

export const remotes: Served<Remotes> = {
  async add({ store }, name, options) {
    const known = (await store.storage.remotes.list()).find((remote) => remote.name === name)
    // Adding it again with the same URL is how an app gives the credentials after a reload.
    if (known && known.url !== checkRemote(options).url) {
      throw new OffshootError('EXISTS', `The remote "${name}" exists, with another URL. Remove it first.`, {
        remote: name,
      })
    }
    await setRemote(store, name, options)
  },

  list: ({ store }) => store.storage.remotes.list(),

  async remove({ store }, name) {
    const known = (await store.storage.remotes.list()).find((remote) => remote.name === name)
    if (!known) throw new OffshootError('NOT_FOUND', `There is no remote "${name}".`, { remote: name })
    const tracking = new Tracking(store.storage, name)
    const syncedUrl = await tracking.syncedUrl()
    await tracking.forget()
    if (syncedUrl) await tracking.setNote('removed', syncedUrl)
    await store.storage.remotes.remove(name)
    keepSignIn(store, authKey(known), {})
  },
}

export async function setRemote(store: Store, name: string, options: RemoteOptions): Promise<void> {
  if (typeof name !== 'string' || !/^\w[\w-]{0,63}$/.test(name)) {
    throw invalid("A remote's name is made of letters, digits, _ and -.")
  }
  const { url, corsProxy, signIn } = checkRemote(options)
  await store.storage.remotes.set({
    name,
    url,
    ...(corsProxy ? { corsProxy } : {}),
    audit: options.audit === true,
    ...(options.followPrunes === false && { followPrunes: false }),
  })
  keepSignIn(store, authKey({ name, url, corsProxy }), signIn)
}

/** What goes with `store.auth`, by the same keys. */
const withAuth = perStore(() => new Map<string, SignIn>())

export function keepSignIn(store: Store, key: string, { auth, ...rest }: SignIn): void {
  withAuth(store).set(key, rest)
  if (auth) store.auth.set(key, auth)
  else store.auth.delete(key)
}

export const signInAt = (store: Store, key: string): SignIn => ({
  ...withAuth(store).get(key),
  auth: store.auth.get(key),
})

/** Credentials belong to an address, so they do not follow a name that another tab points at another host. */
export const authKey = ({ name, url, corsProxy }: { name: string } & RemoteOptions): string =>
  JSON.stringify([name, url, corsProxy])

/** Parts any credentials from the URL, which alone may be stored. */
export function checkRemote(options: RemoteOptions): { url: string; corsProxy: string | undefined; signIn: SignIn } {
  const { url, signIn } = splitRemote(options)
  const proxy = options.corsProxy ? parseRemoteUrl(options.corsProxy) : undefined
  if (proxy?.auth) throw invalid("A proxy's URL cannot hold credentials, since it is stored.")
  const { headers = {}, credentials = 'omit' } = signIn
  if (!['omit', 'same-origin', 'include'].includes(credentials)) {
    throw invalid(`"credentials" must be 'omit', 'same-origin' or 'include'. A token goes in "auth".`)
  }
  if (!isPlainObject(headers)) throw invalid('"headers" must be a plain object of strings.')
  for (const [name, value] of Object.entries(headers)) {
    if (/^[\w!#$%&'*+.^`|~-]+$/.test(name) && typeof value === 'string' && /^[\t -~\xa0-\xff]*$/.test(value)) continue
    throw invalid(`The header ${JSON.stringify(name)} needs a plain name, and one line of Latin-1 text as its value.`)
  }
  return { url, corsProxy: proxy?.url, signIn }
}
