import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { onTestFinished } from 'vitest'
import { openDirectoryStorage } from '../../../src/git/storage/disk/open.ts'

export const GIT_ENV = {
  ...process.env,
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_NAME: 'Ann',
  GIT_AUTHOR_EMAIL: 'ann@example.com',
  GIT_COMMITTER_NAME: 'Ann',
  GIT_COMMITTER_EMAIL: 'ann@example.com',
}

/** An empty folder that lasts as long as the test, with native git and a storage at hand. */
export function folder() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'offshoot-storage-')))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return {
    dir,
    git: (...args) => execFileSync('git', args, { cwd: dir, env: GIT_ENV, encoding: 'utf8', stdio: 'pipe' }).trim(),
    text: (path) => readFileSync(join(dir, path), 'utf8'),
    edit(path, text) {
      mkdirSync(dirname(join(dir, path)), { recursive: true })
      writeFileSync(join(dir, path), text)
    },
    async open(options) {
      const storage = await openDirectoryStorage(dir, options)
      onTestFinished(() => storage.close())
      return storage
    },
  }
}
