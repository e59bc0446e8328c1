import type { Connection } from '../api/connection.ts'
import { hasCode, OffshootError } from '../api/error.ts'
import type { Oid } from '../git/formats/object.ts'

/** The branch of a handle on a detached HEAD. No real branch can have this name. */
export const DETACHED = 'HEAD'

export const detached = (commit: Oid): OffshootError =>
  new OffshootError(
    'READ_ONLY',
    `HEAD is detached at ${commit.slice(0, 7)}, so there is no branch to write to. Name one, or run \`git switch\`.`,
    { commit },
  )

/** Makes handles on `DETACHED` show `commit`, read-only. A handle that names a branch is as usual. */
export function pinDetached(connection: Connection, commit: Oid, branch: string): Connection {
  return {
    async call(scope, feature, method, args) {
      if (scope.branch !== DETACHED) return connection.call(scope, feature, method, args)
      const at = typeof scope.at === 'string' ? scope.at.replace(/^HEAD(?=$|[~^])/, commit) : (scope.at ?? commit)
      try {
        return await connection.call({ ...scope, branch, at }, feature, method, args)
      } catch (error) {
        throw hasCode(error, 'READ_ONLY') && scope.at === undefined ? detached(commit) : error
      }
    },
    close: () => connection.close(),
  }
}
