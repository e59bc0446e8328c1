import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import puppeteer from 'puppeteer-core'
import { findOnPath } from '../../scripts/chromium.js'

/*
 * Each driver starts a browser and gives `{ version, newTab(url), close() }`. A tab has `reload()` and
 * `evaluate(source)`, which gives the awaited value of an expression.
 */

export const findFirefox = () => findOnPath('firefox-esr') ?? findOnPath('firefox')

export async function firefox() {
  const browser = await puppeteer.launch({ browser: 'firefox', executablePath: findFirefox(), timeout: 120_000 })
  return {
    version: await browser.version(),
    async newTab(url) {
      const page = await browser.newPage()
      page.setDefaultTimeout(120_000)
      await page.goto(url)
      return page
    },
    close: () => browser.close(),
  }
}

export async function webkit() {
  const port = await freePort()
  const home = mkdtempSync(join(tmpdir(), 'offshoot-webkit-'))
  const env = { ...process.env, XDG_DATA_HOME: home, XDG_CACHE_HOME: home }
  // A process group of its own, so that the display and the browser end with it.
  const driver = spawn('xvfb-run', ['-a', 'WebKitWebDriver', `--port=${port}`], {
    env,
    detached: true,
    stdio: 'ignore',
  })
  const exited = once(driver, 'exit')
  async function stop() {
    if (driver.exitCode === null) process.kill(-driver.pid)
    await exited
    rmSync(home, { recursive: true, force: true, maxRetries: 5 })
  }

  async function send(method, path, body) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, body: body && JSON.stringify(body) })
    const { value } = await response.json()
    if (!response.ok) throw new Error(`WebDriver refused ${path}: ${value.error}. ${value.message}`)
    return value
  }

  try {
    while (!(await send('GET', '/status').catch(() => false))) {
      if (driver.exitCode !== null) throw new Error(`WebKitWebDriver stopped with code ${driver.exitCode}.`)
      await sleep(100)
    }
    const { sessionId, capabilities } = await send('POST', '/session', {
      capabilities: { alwaysMatch: { timeouts: { script: 120_000 } } },
    })
    const post = (path, body = {}) => send('POST', `/session/${sessionId}${path}`, body)
    return {
      version: `WebKitGTK/${capabilities.browserVersion}`,
      async newTab(url) {
        const { handle } = await post('/window/new', { type: 'tab' })
        const inTab = (path, body) => post('/window', { handle }).then(() => post(path, body))
        await inTab('/url', { url })
        return {
          reload: () => inTab('/refresh'),
          evaluate: (source) => inTab('/execute/sync', { script: `return ${source}`, args: [] }),
        }
      },
      close: () => send('DELETE', `/session/${sessionId}`).finally(stop),
    }
  } catch (error) {
    await stop()
    throw error
  }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await new Promise((resolve) => probe.close(resolve))
  return port
}
