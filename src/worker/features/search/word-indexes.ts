import type { Replica } from '../../../tables/replica/replica.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { type Caller, perStore } from '../../core/store.ts'
import { WordIndex } from './word-index.ts'

const MOST_INDEXES = 16

/** The one used longest ago comes first. */
const indexes = perStore((store) => {
  const open = new Map<string, { definition: string; index: WordIndex }>()
  const closeAll = async () => {
    for (const { index } of open.values()) index.close()
    open.clear()
  }
  store.closing.addEventListener('abort', () => store.queue.background(closeAll).catch(() => {}))
  return open
})

/** The index of what `replica` holds. The first search makes it, and later ones take in what has changed. */
export async function indexOf(
  { store, scope }: Caller,
  replica: Replica,
  table: Table,
  columns: string[],
): Promise<WordIndex> {
  const open = indexes(store)
  const place = JSON.stringify([scope.at === undefined && scope.branch, scope.tenant, table.name])
  const definition = JSON.stringify([table.id, table.sql, table.fields, columns])
  const known = open.get(place)
  open.delete(place)
  let index = known?.index
  // The commit that it held may have been dropped since.
  const followed =
    known?.definition === definition &&
    (await index?.follow(replica).then(
      () => true,
      () => false,
    ))
  if (!index || !followed) {
    index?.close()
    const fresh = new WordIndex(store.sqlite.open(), table, [...new Set(columns)])
    await fresh.follow(replica).catch((error) => {
      fresh.close()
      throw error
    })
    index = fresh
  }
  open.set(place, { definition, index })
  for (const [other, entry] of [...open].slice(0, -MOST_INDEXES)) {
    entry.index.close()
    open.delete(other)
  }
  return index
}
