import { execFileSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { encodeCommit } from '../../src/git/formats/commit.ts'
import { hashObject } from '../../src/git/formats/object.ts'
import { writePack } from '../../src/git/formats/pack-writer.ts'
import { FILE, FOLDER, Tree } from '../../src/git/formats/tree.ts'
import { stampHeader } from '../../src/git/repo/stamp.ts'
import { concat, toBytes } from '../../src/primitives/bytes.ts'

const env = { ...process.env, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' }

/** An empty bare repository for native git to judge in. */
export function nativeRepository() {
  const dir = mkdtempSync(join(tmpdir(), 'repo-'))
  const raw = (command, input?) =>
    execFileSync('git', command.split(' '), { cwd: dir, env, input, maxBuffer: 2 ** 28, stdio: 'pipe' })
  const git = (command, input?) => raw(command, input).toString().trim()
  git('init --quiet --bare --template= --initial-branch=main')
  return {
    dir,
    raw,
    git,
    lines: (command, input?) => git(command, input).split('\n').filter(Boolean),
    /** Indexes the pack strictly, and gives the path of git's own copy without its extension. */
    add: (pack) => join(dir, 'objects/pack', `pack-${git('index-pack --strict --stdin --fix-thin', pack).slice(-40)}`),
    onlyPack() {
      const folder = join(dir, 'objects/pack')
      const read = (end) =>
        readFileSync(
          join(
            folder,
            readdirSync(folder).find((name) => name.endsWith(end)),
          ),
        )
      return { pack: read('.pack'), index: read('.idx') }
    },
  }
}

/** Objects in memory, with a count of reads. */
export class Store {
  objects = new Map()
  reads = 0

  read = async (oid) => {
    this.reads++
    return this.objects.get(oid)
  }

  has = async (oid) => this.objects.has(oid)

  put(type, bytes) {
    const oid = hashObject(type, bytes)
    this.objects.set(oid, { oid, type, bytes })
    return oid
  }

  /** A string is a file's text, and an object is a folder. */
  tree(files) {
    const entries = Object.entries(files).map(([name, value]) => [
      name,
      typeof value === 'string'
        ? { name, mode: FILE, oid: this.put('blob', toBytes(value)) }
        : { name, mode: FOLDER, oid: this.tree(value) },
    ])
    return this.put('tree', Tree.empty.with(new Map(entries)).bytes)
  }

  commit(tree, parents, seconds, stamped = false) {
    const author = { name: 'Test', email: 'test@example.com', seconds }
    const headers = stamped ? { offshoot: stampHeader(seconds * 1000, tree) } : {}
    const message = `Commit ${this.objects.size}`
    return this.put('commit', encodeCommit({ tree, parents, author, committer: author, headers, message }))
  }

  /** A native repository with all the objects, and a branch at each tip. */
  async toNative(...tips) {
    const repository = nativeRepository()
    repository.add((await writePack(this.objects.values(), { level: 0 })).pack)
    repository.git('update-ref --stdin', tips.map((oid, i) => `create refs/heads/${i || 'main'} ${oid}\n`).join(''))
    return repository
  }
}

export function seededRandom(seed) {
  let state = seed
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * below)
  }
}

/** A line of commits, oldest first, each of which lengthens one row, which makes git write long chains of deltas. */
export function tableHistory(store, length) {
  const random = seededRandom(1)
  const row = (id) =>
    `{"id":${id},"name":"${random(1e9).toString(36)}","total":${random(1e9)},"note":"${random(1e9)}"}\n`
  const files = Array.from({ length: 4 }, () => Array.from({ length: 200 }, (_, id) => row(id)))
  const commits = []
  for (let i = 0; i < length; i++) {
    files[i % 16 < 13 ? 0 : (i % 16) - 12][i % 200] = row(i % 200).replace('}', ',"edited":true}')
    const table = Object.fromEntries(files.map((rows, n) => [`${n}.jsonl`, rows.join('')]))
    const tree = store.tree({ 'README.md': 'Rows\n', empty: '', tables: { t: table } })
    commits.push(store.commit(tree, commits.slice(-1), 1_700_000_000 + i, true))
  }
  return commits
}

export async function* inChunks(bytes, size = 4096) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size)
}

export const treeEntry = (mode, name, oid) => concat([toBytes(`${mode} ${name}\0`), Buffer.from(oid, 'hex')])
