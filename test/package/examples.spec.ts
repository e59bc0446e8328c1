import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from '@playwright/test'
import { root } from '../../scripts/root.js'
import { git, startGitServer } from '../support/git-server.ts'
import { run, SOURCES } from './install.ts'

const EXAMPLES = ['react-drizzle', 'next', 'vue', 'sveltekit']

/** For each way to run an example: the arguments of its build, if it has one, and of its server. */
const vite = (example) => [
  { example, mode: 'in dev', tool: 'vite', serve: ['dev'] },
  { example, mode: 'built', tool: 'vite', build: ['build'], serve: ['preview'] },
]
const next = (bundler) => [
  { example: 'next', mode: `in dev with ${bundler}`, tool: 'next', serve: ['dev', `--${bundler}`] },
  { example: 'next', mode: `built with ${bundler}`, tool: 'next', build: ['build', `--${bundler}`], serve: ['start'] },
]
const RUNS = [...vite('react-drizzle'), ...vite('vue'), ...vite('sveltekit'), ...next('turbopack'), ...next('webpack')]

process.env.NEXT_TELEMETRY_DISABLED = '1'

let folder
const bin = (tool) => join(folder, 'node_modules/.bin', tool)

// One install serves all four, as workspaces.
test.beforeAll(async () => {
  test.setTimeout(600_000)
  folder = mkdtempSync(join(tmpdir(), 'offshoot-examples-'))
  const tarball = await SOURCES.tarball(folder)
  for (const file of await sourcesOf('.')) cpSync(join(root, 'examples', file), join(folder, file))
  for (const example of EXAMPLES) {
    const file = join(folder, example, 'package.json')
    writeFileSync(file, readFileSync(file, 'utf8').replace('file:../..', `file:${tarball}`))
  }
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, workspaces: EXAMPLES }))
  await run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund')
})
test.afterAll(() => rmSync(folder, { recursive: true, force: true }))

async function sourcesOf(example) {
  return (await git(join(root, 'examples', example), 'ls-files', '--cached', '--others', '--exclude-standard')).split(
    '\n',
  )
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

async function start({ example, tool, serve }) {
  const port = await freePort()
  const address = [tool === 'next' ? '--hostname' : '--host', '127.0.0.1', '--port', port]
  // A group of its own, since these servers start more processes.
  const child = spawn(bin(tool), [...serve, ...address], { cwd: join(folder, example), detached: true })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      output += data
    })
  }
  const url = `http://127.0.0.1:${port}`
  const close = () => child.exitCode === null && process.kill(-child.pid, 'SIGKILL')
  try {
    await expect
      .poll(
        () =>
          fetch(url).then(
            ({ ok }) => ok || output,
            () => output,
          ),
        { timeout: 120_000 },
      )
      .toBe(true)
  } catch (error) {
    close()
    throw error
  }
  return { url, close }
}

async function submit(page, label, text) {
  await page.getByLabel(label).fill(text)
  await page.getByLabel(label).press('Enter')
}

const notesOn = (page) =>
  expect.poll(() => page.locator('li input').evaluateAll((boxes) => boxes.map(({ value }) => value)))

for (const how of RUNS) {
  test(`the ${how.example} example, ${how.mode}, writes, follows, reloads, syncs and exports`, async ({
    browser,
    page,
  }) => {
    test.setTimeout(300_000)
    if (how.build) await run(join(folder, how.example), bin(how.tool), ...how.build)
    const [site, server, other] = [await start(how), await startGitServer(), await browser.newPage()]
    const errors = []
    page.on('pageerror', (error) => errors.push(error.message))
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
    try {
      await page.goto(site.url)
      await submit(page, 'New note', 'Milk')
      await notesOn(page).toEqual(['Milk'])
      await submit(page, 'New note', 'Bread')
      await notesOn(page).toEqual(['Milk', 'Bread'])
      await page.locator('li input').first().fill('Oat milk')
      await page.getByLabel('Filter').fill('Oat')
      await notesOn(page).toEqual(['Oat milk'])
      await page.reload()
      await notesOn(page).toEqual(['Oat milk', 'Bread'])

      await other.goto(site.url)
      for (const device of [page, other]) {
        await submit(device, 'Git remote', `${server.url}/notes.git`)
        await expect(device.locator('output')).toContainText('Synced')
      }
      await notesOn(other).toEqual(['Oat milk', 'Bread'])
      const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Export').click()])
      expect(readFileSync(await download.path(), 'utf8')).toMatch(/Oat milk.*Bread/s)
      if (how.example === 'next') {
        await page.getByText('Verify').click()
        await expect(page.locator('output')).toHaveText('Intact')
      }
      expect(errors).toEqual([])
    } finally {
      await other.close()
      site.close()
      await server.close()
    }
  })
}

test("the React example's unit test passes under jsdom", async () => {
  expect(await run(join(folder, 'react-drizzle'), 'npm', 'test')).toContain('1 passed')
})

test('each example is under 200 lines, without what Drizzle Kit wrote', async () => {
  for (const example of EXAMPLES) {
    const files = (await sourcesOf(example)).filter((file) => !file.startsWith('drizzle/'))
    const text = files.map((file) => readFileSync(join(root, 'examples', example, file), 'utf8')).join('')
    expect(text.split('\n').length, example).toBeLessThan(200)
  }
})
