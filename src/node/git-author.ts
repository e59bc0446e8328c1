import { execFile } from 'node:child_process'
import type { Author } from '../api/sql.ts'

/** Whom `git commit` would name in `dir`. Undefined if no name is set, or git is not installed. */
export async function gitAuthor(dir: string): Promise<Author | undefined> {
  const config = await readConfig(dir)
  const setting = (field: 'name' | 'email') => {
    const given = process.env[`GIT_AUTHOR_${field.toUpperCase()}`]
    const value = given || config.get(`author.${field}`) || config.get(`user.${field}`) || ''
    return value.replace(/[<>\p{Cc}]/gu, '').trim()
  }
  return setting('name') ? { name: setting('name'), email: setting('email') } : undefined
}

/** Only git knows all the files that its settings come from. */
function readConfig(dir: string): Promise<Map<string, string>> {
  const args = ['-C', dir, 'config', '--null', '--get-regexp', '^(user|author)\\.(name|email)$']
  return new Promise((resolve) => {
    execFile('git', args, (error, output) => {
      const entries = error ? [] : [...output.matchAll(/([^\0\n]+)\n([^\0]*)\0/g)]
      resolve(new Map(entries.map(([, key = '', value = '']) => [key, value])))
    })
  })
}
