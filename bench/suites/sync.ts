import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { git } from '../../test/support/git-server.ts'
import { inRounds, timed } from '../lab.ts'

const SIZE = 100_000

/** A store with `commits` one-row commits, pushed to a repository of the same name that git has packed. */
export async function published(lab, name, size, commits) {
  const remote = { url: `${lab.server.url}/${name}.git` }
  await lab.run(
    async ({ name, size, commits, remote }) => {
      await bench.fill('offshoot', name, size, { remote })
      await bench.commits(name, size, commits)
      await bench.stores[name].db.sync()
    },
    { name, size, commits, remote },
  )
  const dir = join(lab.server.dir, `${name}.git`)
  await git(dir, 'gc', '--quiet')
  return { remote, dir }
}

/** Changes one row, and times its push. */
export const pushOneRow = (lab, name, size) =>
  lab.run(
    async ({ name, size }) => {
      await bench.stores[name].update(...bench.change(size))
      return bench.time(() => bench.stores[name].db.sync())
    },
    { name, size },
  )

function firstSync(lab, name, remote, depth?) {
  return lab.run(
    async ({ name, remote, depth }) => {
      const { db, get } = await bench.open('offshoot', name, { remote })
      const ms = await bench.time(() => db.sync({ depth }).then(() => get(77)))
      await db.close()
      delete bench.stores[name]
      return ms
    },
    { name, remote, depth },
  )
}

export async function clone(lab, report) {
  const { server } = lab
  const { remote } = await published(lab, 'cloned', SIZE, 5000)
  await lab.reload()
  const gitClone = async (...flags) => {
    const folder = await server.scratch()
    return timed(() => git(folder, 'clone', '--quiet', ...flags, remote.url, '.'))
  }
  const first = await inRounds(3, {
    ours: (round) => firstSync(lab, `clone-${round}`, remote),
    git: () => gitClone(),
    shallow: (round) => firstSync(lab, `shallow-${round}`, remote, 1),
    gitShallow: () => gitClone('--depth=1'),
  })
  report.ratio('First sync of 5,000 commits, to first result', first.ours, ['git clone', first.git], 2.5)
  report.ratio('The same with depth 1', first.shallow, ['git clone --depth=1', first.gitShallow], 5)
}

/** A history that was pruned should cost a new device nothing. */
export async function pruned(lab, report) {
  const [long, none] = [await published(lab, 'pruned', SIZE, 50_000), await published(lab, 'unpruned', SIZE, 0)]
  await lab.run(() => bench.stores.pruned.db.prune().then(() => bench.stores.pruned.db.sync()))
  await git(long.dir, 'gc', '--quiet')
  await lab.reload()
  const ms = await inRounds(3, {
    long: (round) => firstSync(lab, `pruned-${round}`, long.remote),
    none: (round) => firstSync(lab, `unpruned-${round}`, none.remote),
  })
  report.ratio('First sync after a prune of 50,000 commits', ms.long, ['no history', ms.none])
}

/** A device comes back with 3,000 commits, to a remote that has moved on. Git pushes the same commits, already merged. */
export async function offline(lab, report) {
  const { server } = lab
  const { remote, dir } = await published(lab, 'returning', SIZE, 0)
  await lab.run(async (remote) => (await bench.open('offshoot', 'staying', { remote })).db.sync(), remote)
  const work = await server.scratch()
  await git(work, 'clone', '--quiet', '--bare', remote.url, '.')
  const ms = await inRounds(3, {
    async ours() {
      await lab.run(async (size) => {
        await bench.commits('returning', size, 3000)
        await bench.stores.staying.db.sync()
        await bench.commits('staying', size, 10)
        await bench.stores.staying.db.sync()
      }, SIZE)
      await git(work, 'fetch', '--quiet', remote.url, 'main:before')
      return lab.run(() => bench.time(() => bench.stores.returning.db.sync()))
    },
    async git(round) {
      const copy = `${server.url}/returning-${round}.git`
      await git(work, 'push', '--quiet', copy, 'before:main')
      await git(work, 'fetch', '--quiet', dir, 'main:main')
      return timed(() => git(work, 'push', '--quiet', copy, 'main'))
    },
  })
  report.ratio('A merge and push after 3,000 offline commits', ms.ours, ['git push', ms.git], 5)
}

/** Sync and storage beside native git, over the same server. */
export async function sync(lab, report) {
  const { server } = lab
  const { remote, dir } = await published(lab, 'history', SIZE, 5000)
  const work = await server.scratch()
  await git(work, 'clone', '--quiet', remote.url, '.')
  const files = (await git(work, 'ls-files', '*.jsonl')).split('\n')
  await lab.run(async (remote) => (await bench.open('offshoot', 'reader', { remote })).db.sync(), remote)
  const pull = (name) => lab.run((name) => bench.time(() => bench.stores[name].db.sync()), name)
  let sent = 0
  const one = await inRounds(11, {
    async push() {
      server.requests.length = 0
      const ms = await pushOneRow(lab, 'history', SIZE)
      sent = Math.max(
        sent,
        server.requests.reduce((sum, { bytes }) => sum + bytes, 0),
      )
      return ms
    },
    pull: () => pull('reader'),
    gitFetch: () => timed(() => git(work, 'fetch', '--quiet')),
    async gitPush(round) {
      await git(work, 'merge', '--quiet', '--ff-only')
      const file = join(work, files[round * 97])
      writeFileSync(file, readFileSync(file, 'utf8').replace(/"age":\d+/, '"age":1'))
      await git(work, 'commit', '--quiet', '--all', '--message', 'Update people')
      const ms = await timed(() => git(work, 'push', '--quiet'))
      await pull('history')
      await pull('reader')
      return ms
    },
  })
  report.ratio('Sync that sends one row', one.push, ['git push', one.gitPush], 2)
  report.ratio('Sync that receives one row', one.pull, ['git fetch', one.gitFetch], 2)
  report.amount('Request bodies for one row', sent / 1000, 3, 'kB')

  const { bytes } = await lab.run(async (size) => {
    const { db } = bench.stores.history
    await bench.commits('history', size, 5000)
    await db.sync()
    await db.compact()
    return db.stats()
  }, SIZE)
  await git(dir, 'gc', '--quiet')
  const sizes = readdirSync(join(dir, 'objects'), { recursive: true }).map((path) =>
    statSync(join(dir, 'objects', path)),
  )
  const native = sizes.reduce((sum, stat) => sum + (stat.isFile() ? stat.size : 0), 0)
  report.ratio('Storage after 10,000 commits and compaction', bytes / 1e6, ['git gc', native / 1e6], 2, 'MB')
}
