import { OffshootError } from '../api/error.ts'
import { HEADS, refsUnder } from '../git/formats/ref-names.ts'
import { download } from './download.ts'
import { withQuarantine } from './quarantine.ts'
import type { Peer } from './remote.ts'

/**
 * For a remote whose URL has changed. A repository that is empty or shares this store's history is a new host for the
 * same data. Any other is likely another user's, and must not get this one's rows.
 */
export async function checkMove(peer: Peer, name: string, syncedUrl: string | undefined): Promise<void> {
  const { url } = peer.link.http
  if (syncedUrl === undefined || syncedUrl === url || peer.options.allowUnrelated) return
  const advice = 'If another user has signed in, name each store after its user'
  if (await isUnrelated(peer)) {
    const cause = `This store has synced with ${syncedUrl}, and ${url} has a history of its own, so nothing was synced`
    const message = `${cause}. ${advice}. To join the two, pass { allowUnrelated: true }.`
    throw new OffshootError('CONFLICT', message, { remote: name, url, syncedUrl })
  }
  console.warn(
    `Offshoot: the remote "${name}" has moved from ${syncedUrl} to ${url}, and this store's rows follow. ${advice}.`,
  )
}

async function isUnrelated(peer: Peer): Promise<boolean> {
  const { host, link } = peer
  const tips = [...new Set(refsUnder((await link.list()).refs, HEADS).values())]
  if (tips.length === 0) return false
  return withQuarantine(host, async (quarantine) => {
    await quarantine.hold(await download(peer, tips, {}), tips)
    const own = [...refsUnder(host.storage.refs, HEADS).values()]
    if (own.length === 0 || (await host.history.mergeBases(own, tips)).length > 0) return false
    return (await Promise.all(tips.map((tip) => host.holdsData(tip)))).includes(true)
  })
}
