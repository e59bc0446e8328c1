import type { Rowid } from '../../tables/format/notes.ts'
import { union } from './union.ts'

/** What history says of one row. Two rows that prove to be the same are joined, and then have the same `root`. */
export class RowIdentity {
  /** Whether the merge's base has the row. */
  inBase = false
  /** Whether the commit was found in which SQLite picked its key. */
  picked = false
  /** Whether a migration picked it, so that another run may have made the same row. */
  seeded = false
  /** The merge bases that its rowid was followed to. */
  reached: readonly string[] = []
  /** The keys that the app has changed it to. */
  chosen: readonly Rowid[] = []
  #joined: RowIdentity | undefined

  get root(): RowIdentity {
    let root: RowIdentity = this
    while (root.#joined) root = root.#joined
    return root
  }

  join(other: RowIdentity): void {
    const [kept, gone] = [this.root, other.root]
    if (kept === gone) return
    kept.inBase ||= gone.inBase
    kept.picked ||= gone.picked
    kept.seeded ||= gone.seeded
    kept.reached = union(kept.reached, gone.reached)
    kept.chosen = union(kept.chosen, gone.chosen)
    gone.#joined = kept
  }
}
