import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** Vitest's global setup: `tmpdir()` in a test is a folder of this run, which is removed at its end. */
export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'offshoot-test-'))
  process.env.TMPDIR = folder
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
}
