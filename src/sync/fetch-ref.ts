import { OffshootError } from '../api/error.ts'
import type { RemoteOptions } from '../api/sync.ts'
import type { Oid } from '../git/formats/object.ts'
import { HEADS, TAGS } from '../git/formats/ref-names.ts'
import { peel } from '../git/repo/objects.ts'
import { download } from './download.ts'
import type { SyncHost } from './host.ts'
import { withQuarantine } from './quarantine.ts'
import { retryRaces } from './races.ts'
import { openPeer } from './remote.ts'

/**
 * Fetches one branch or tag of any repository, by default its main branch, and points the local ref `into` at its
 * commit once `check` has passed it.
 */
export function fetchRef(
  host: SyncHost,
  remote: RemoteOptions,
  ref: string | undefined,
  into: string,
  check: (tip: Oid) => Promise<void>,
): Promise<Oid> {
  return retryRaces(undefined, async () => {
    const peer = openPeer(host, remote, {})
    await host.storage.refresh()
    const from = host.storage.refs.get(into) ?? null
    const { refs, head } = await peer.link.list()
    const names = ref === undefined ? [`${HEADS}main`, head ?? ''] : [HEADS + ref, TAGS + ref, ref]
    const tip = names.map((name) => refs.get(name)).find(Boolean)
    if (!tip) {
      const { url } = peer.link.http
      throw new OffshootError('NOT_FOUND', `${url} has no branch or snapshot named "${ref ?? 'main'}".`, { url, ref })
    }
    return withQuarantine(host, async (quarantine) => {
      await quarantine.hold(await download(peer, [tip], { likely: from ? [from] : [] }), [tip])
      const to = await peel(host.objects, tip)
      await check(to)
      await quarantine.release([{ name: into, from, to }])
      return to
    })
  })
}
