import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { open } from '../../src/node/index.ts'
import { git } from '../support/git-server.ts'
import { builtPackage } from '../support/package.ts'

export const built = await builtPackage()
export const cli = join(built, 'cli.js')

/** A command is over before optimised code pays off, and compiling that code would take half of its time. */
const UNOPTIMISED = ['--liftoff-only', '--no-opt', '--single-threaded-gc']

/** Nothing of the machine's own: no token, key or git setting. */
const ENV = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' }

export const folder = () => mkdtempSync(join(tmpdir(), 'case-'))

/** Starts a program, which ends with the test. Its `stdout` and `stderr` grow, and `ended` gives them with the exit status. */
export function launch(program, args, { cwd = tmpdir(), env = {}, input } = {}) {
  const child = spawn(program, args, { cwd, env: { ...ENV, ...env } })
  const output = { stdout: '', stderr: '' }
  onTestFinished(() => void child.kill('SIGKILL'))
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text
    })
  }
  child.stdin.on('error', () => {}).end(input)
  const ended = once(child, 'close').then(([status, signal]) => ({ ...output, status: status ?? signal }))
  return Object.defineProperties(output, { child: { value: child }, ended: { value: ended } })
}

/** The built command, run in `cwd`. A call expects success and gives stdout. */
export function commandIn(cwd, options = {}) {
  const start = (...args) => launch(process.execPath, [...UNOPTIMISED, cli, ...args], { cwd, ...options })
  const run = async (...args) => {
    const { status, stdout, stderr } = await start(...args).ended
    expect(status, stderr).toBe(0)
    return stdout
  }
  return Object.assign(run, {
    start,
    json: async (...args) => JSON.parse(await run(...args, '--format', 'json')),
    with: (more) => commandIn(cwd, { ...options, ...more }),
    /** Expects a failure with this code, and gives the output. */
    async fails(code, ...args) {
      const result = await start(...args).ended
      expect(result.stderr).toMatch(new RegExp(`^error ${code}: `, 'm'))
      expect(result.status).toBeGreaterThan(0)
      return result
    },
  })
}

export const PEOPLE = `
  CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, zip TEXT, born INTEGER CHECK (born > 0));
  CREATE TABLE pets (name TEXT PRIMARY KEY, owner INTEGER REFERENCES people);
  INSERT INTO people VALUES (1, 'Ada', '01234', 1815), (2, 'Grace', NULL, 1906), (3, 'Émilie', '75001', 1706);
  INSERT INTO pets VALUES ('Puff', 1);`

/** Opens a repository in this process, which is quicker than a command for setting up and looking. */
export async function using(dir, work, options) {
  const db = await open(dir, options)
  try {
    return await work(db)
  } finally {
    await db.close()
  }
}

export async function repository(sql = PEOPLE) {
  const dir = folder()
  await using(dir, (db) => db.exec(sql))
  return {
    dir,
    offshoot: commandIn(dir),
    git: (...args) => git(dir, ...args),
    use: (work) => using(dir, work),
    rows: (query) => using(dir, (db) => db.query(query)),
  }
}

/** The path of a table's first row file, from the top of the working tree. */
export const rowFile = (dir, table) =>
  readdirSync(dir, { recursive: true })
    .sort()
    .find((path) => path.includes(`/tables/${table}/`) && path.endsWith('.jsonl'))
