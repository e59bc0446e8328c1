import { toBytes } from '../../../primitives/bytes.ts'
import type { ConfigFile } from '../remotes.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { toStorageError } from './errors.ts'
import { textOf, toStoredFile } from './files.ts'

export function configFile(database: StoreDatabase): ConfigFile {
  const read = async () =>
    textOf('config', await database.read(['files'], (tx) => resultOf(tx.objectStore('files').get('config'))))
  return {
    read,
    append: (more) =>
      database.write(['files'], async (tx) => {
        const files = tx.objectStore('files')
        const config = textOf('config', await resultOf(files.get('config')))
        const text = more(config)
        if (text) files.put(toStoredFile('config', toBytes(config + text)).entry, 'config')
        return text !== undefined
      }),
    async edit(change) {
      try {
        const { mountRepository } = await import('./file-system.ts')
        for (;;) {
          const { commit, ...folder } = mountRepository(database)
          // isomorphic-git takes a file that fails to load for an empty one, so a failure must show here.
          await folder.fs.promises.readFile(`${folder.gitdir}/config`)
          await change(folder)
          if (await commit()) return
        }
      } catch (error) {
        throw toStorageError(error)
      }
    },
  }
}
