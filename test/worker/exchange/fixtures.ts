import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { openMemory } from '../../support/engine.ts'

/** A database that is closed with the test. */
export async function store(sql = '', options = {}) {
  const db = await openMemory(options)
  onTestFinished(() => db.close())
  if (sql) await db.exec(sql)
  return db
}

export function scratch() {
  const dir = mkdtempSync(join(tmpdir(), 'offshoot-exchange-'))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  return dir
}

/** Runs a script in native SQLite. */
export const sqlite3 = (file, input) =>
  execFileSync('sqlite3', ['-bail', file], { input, encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' })

export const text = (bytes) => Buffer.from(bytes).toString()

/** The rows that a file gives in a new table. */
export async function rowsOf(data, options = {}) {
  const db = await store()
  await db.import(data, { table: 't', ...options })
  return db.find('t')
}

export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  )
