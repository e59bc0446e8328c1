import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { always, pruning, shared } from '../git/storage/conformance.ts'
import { cases } from '../git/storage/indexeddb-cases.ts'
import { expect, test } from '../support/browser.ts'

const WORKER = 'test/browser/storage.worker.ts'

test.describe('IndexedDB storage', () => {
  // Each case has a store of its own, so they share one worker.
  let page = null
  let worker = null
  test.beforeAll(async ({ browser, site, startWorker }) => {
    page = await browser.newPage()
    await page.goto(site.url)
    worker = await startWorker(page, WORKER)
  })
  test.afterAll(() => page.close())

  for (const title of Object.keys({ ...always, ...pruning, ...shared, ...cases })) {
    test(title, () => worker.evaluate((title) => self.exported.run(title), title))
  }
})

test('copied out file by file, the repository satisfies native git', async ({ page, startWorker }, info) => {
  const worker = await startWorker(page, WORKER)
  const copies = await worker.evaluate(async () => {
    const { open, increment, copyOut } = self.exported
    const storage = await open('store')
    await storage.remotes.set({ name: 'origin', url: 'https://example.com/a#b.git', audit: true })
    for (let i = 1; i <= 120; i++) {
      await increment(storage)
      if (i > 60 && i % 5 === 0) await storage.checkpoint()
    }
    while ((await storage.stats()).packs > 8) await new Promise((resolve) => setTimeout(resolve, 50))
    const merged = await copyOut('store')
    await storage.compact()
    return { merged, compacted: await copyOut('store') }
  })
  for (const [name, files] of Object.entries(copies)) {
    const dir = info.outputPath(name)
    const git = (...args) => execFileSync('git', ['--git-dir', dir, ...args], { encoding: 'utf8', stdio: 'pipe' })
    for (const [path, bytes] of files) {
      mkdirSync(dirname(join(dir, path)), { recursive: true })
      writeFileSync(join(dir, path), Buffer.from(bytes))
    }
    expect(git('fsck', '--strict', '--full')).toBe('')
    git('commit-graph', 'verify')
    expect(git('rev-list', '--count', 'HEAD')).toBe('120\n')
    expect(git('remote', 'get-url', 'origin')).toBe('https://example.com/a#b.git\n')
  }
})

test('workers in two tabs lose no write while they checkpoint and compact', async ({ page, newTab, startWorker }) => {
  const workers = []
  for (const tab of [page, await newTab()]) workers.push(await startWorker(tab, WORKER), await startWorker(tab, WORKER))
  const work = async (id) => {
    const { open, increment, save } = self.exported
    const storage = await open('store')
    const side = `refs/heads/side${id}`
    let upkeep = Promise.resolve()
    for (let i = 1; i <= 30; i++) {
      await (id % 2 ? increment(storage) : storage.exclusive(() => increment(storage)))
      if (i % 5 !== 0) continue
      const [{ to }] = (await save(storage, { garbage: `${id} ${i}` }, side)).refs
      await storage.write({ refs: [{ name: side, from: to, to: null }] })
      upkeep = upkeep.then(() => (i % 15 === 0 ? storage.compact() : storage.checkpoint()))
    }
    await upkeep
  }
  await Promise.all(workers.map((worker, id) => worker.evaluate(work, id)))
  const count = await workers[0].evaluate(async () => {
    const storage = await self.exported.open('store')
    await self.exported.expectWhole(storage)
    return self.exported.counterOf(storage)
  })
  expect(count).toBe(120)
})

test('opening, writing and adding a remote do not load isomorphic-git, but changing one does', async ({
  page,
  startWorker,
}) => {
  const loadsGit = async (audit) => {
    const storage = await self.exported.open('store')
    await storage.remotes.list()
    await storage.remotes.set({ name: 'origin', url: 'https://example.com/a.git', audit })
    await self.exported.increment(storage)
    return 'Buffer' in self
  }
  const loaded = []
  for (const audit of [true, true, false])
    loaded.push(await (await startWorker(page, WORKER)).evaluate(loadsGit, audit))
  expect(loaded).toEqual([false, false, true])
})

test('a full disk gives QUOTA and stores nothing, and writing goes on once there is room', async ({
  newProfile,
  startWorker,
}) => {
  const profile = await newProfile()
  const { page } = profile
  const makeRoom = await profile.limitDisk(1_000_000)
  const worker = await startWorker(page, WORKER)
  const outcome = await worker.evaluate(async () => {
    const { open, increment, save, noise, expectWhole, counterOf } = self.exported
    const storage = await open('store')
    await increment(storage)
    const codeOf = (promise) => promise.catch((error) => error.code)
    const codes = [
      await codeOf(save(storage, { record: noise(1_500_000) })),
      await codeOf(save(storage, { pack: noise(4_000_000) })),
      await codeOf(storage.images.write([{ key: 'a', value: noise(4_000_000) }])),
    ]
    const fresh = await open('store')
    await expectWhole(fresh)
    self.storage = storage
    return [codes, await counterOf(fresh), (await fresh.stats()).objects, await fresh.images.keys('')]
  })
  expect(outcome).toEqual([['QUOTA', 'QUOTA', 'QUOTA'], 1, 4, []])
  await makeRoom()
  await worker.evaluate(async () => {
    await self.exported.save(self.storage, { pack: self.exported.noise(4_000_000) })
    await self.exported.expectWhole(self.storage)
  })
})

test('a handle whose site data was cleared gives CLOSED', async ({ page, context, site, startWorker }) => {
  const worker = await startWorker(page, WORKER)
  await worker.evaluate(async () => {
    self.storage = await self.exported.open('store')
    await self.exported.increment(self.storage)
  })
  const session = await context.newCDPSession(page)
  await session.send('Storage.clearDataForOrigin', { origin: site.url, storageTypes: 'indexeddb' })
  const outcome = await worker.evaluate(async () => [
    await self.exported.increment(self.storage).catch((error) => error.code),
    await indexedDB.databases(),
  ])
  expect(outcome).toEqual(['CLOSED', []])
})
