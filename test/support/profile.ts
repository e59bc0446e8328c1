import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chromium } from '@playwright/test'
import { launchOptions } from '../../scripts/chromium.js'

/** A browser of its own whose storage is on disk, as a user's device. */
export class Profile {
  readonly folder = mkdtempSync(join(tmpdir(), 'offshoot-profile-'))
  readonly #url
  readonly #options
  context
  /** The first tab of the running browser. */
  page

  constructor(url, options = launchOptions()) {
    this.#url = url
    this.#options = options
  }

  /** Starts the browser, after closing it if it runs, and returns its first tab. */
  async reopen() {
    await this.close()
    this.context = await chromium.launchPersistentContext(this.folder, this.#options)
    // tsx wraps named functions in a call to this, also in those that are sent to a page.
    await this.context.addInitScript('window.__name = (value) => value')
    this.page = this.context.pages()[0]
    await this.page.goto(this.#url)
    const session = await this.context.browser().newBrowserCDPSession()
    const { processInfo } = await session.send('SystemInfo.getProcessInfo')
    this.pid = processInfo.find(({ type }) => type === 'browser').id
    return this.page
  }

  async newTab() {
    const page = await this.context.newPage()
    await page.goto(this.#url)
    return page
  }

  /** Gives the site only this many bytes of disk. The result lifts the limit. */
  async limitDisk(quotaSize) {
    const session = await this.context.newCDPSession(this.page)
    await session.send('Storage.overrideQuotaForOrigin', { origin: this.#url, quotaSize })
    return () => session.send('Storage.overrideQuotaForOrigin', { origin: this.#url })
  }

  async close() {
    await this.context?.close()
    this.context = undefined
  }

  /** Sends SIGKILL to every process of this browser at once: Playwright starts it as a process group. */
  async kill() {
    const gone = new Promise((resolve) => this.context.once('close', resolve))
    process.kill(-this.pid, 'SIGKILL')
    await gone
    this.context = undefined
  }

  async dispose() {
    await this.close()
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 })
  }
}
