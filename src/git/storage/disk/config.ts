import fs from 'node:fs/promises'
import { join } from 'node:path'
import type { ConfigFile } from '../remotes.ts'
import { readText } from './disk.ts'
import type { Guard } from './local.ts'
import { withLocks } from './lock-file.ts'

export function configFile(common: string, guard: Guard): ConfigFile {
  const path = join(common, 'config')
  return {
    read: () => guard(async () => readText(path) ?? ''),
    edit: (change) =>
      guard(() =>
        withLocks(async (acquire) => {
          const lock = await acquire(path)
          // isomorphic-git takes no lock and writes in place, so it is given a draft.
          let draft = readText(path) ?? ''
          const readFile = async () => draft
          const writeFile = async (_: string, text: string) => {
            draft = text
          }
          await change({ fs: { promises: { ...fs, readFile, writeFile } }, gitdir: common })
          // The config may hold a token, and be private for that reason.
          await fs.chmod(`${path}.lock`, (await fs.stat(path)).mode)
          await lock.write(draft.endsWith('\n') ? draft : `${draft}\n`)
          lock.commit()
          await lock.sync()
        }),
      ),
  }
}
