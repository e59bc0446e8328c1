import { accessSync, constants } from 'node:fs'
import { delimiter, join } from 'node:path'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']

/** Even headless, Chromium starts pages for its own address bar, which doubles the work of a launch. */
const BROWSER_UI = [
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  'WebUIOmniboxFullPopup',
  'InitialWebUI',
  'WebUIReloadButton',
  'PreloadTopChromeWebUI',
  'SpareRendererForSitePerProcess',
]
/** Only the last --disable-features counts, so this repeats what Playwright turns off to keep a page steady and offline. */
const UNSTEADY = [
  'AimEnabled',
  'AvoidCorsURLLoaderRestartOnRedirect',
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsUpgrades',
  'LensOverlay',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'PaintHolding',
  'PreconnectToSearch',
]

/** Keeps Chromium from calling home, which slows it down on a closed network. */
const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  `--disable-features=${[...BROWSER_UI, ...UNSTEADY]}`,
]

/**
 * For tests that start many browsers and pages. The GPU and the network share the browser's process, while pages and
 * storage keep their own. SQLite's wasm is not compiled a second time, optimised, for a page that lives for a second.
 */
const QUICK_START = [
  '--in-process-gpu',
  '--disable-software-rasterizer',
  '--no-unsandboxed-zygote',
  '--enable-features=NetworkServiceInProcess2',
  '--js-flags=--liftoff-only',
]

export function findOnPath(name) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK)
        return true
      } catch {
        return false
      }
    })
}

/** The browser in CHROME_PATH or on PATH. Without one, Playwright uses its own. */
export function findChromium() {
  return process.env.CHROME_PATH || NAMES.map(findOnPath).find(Boolean)
}

export function launchOptions() {
  return { executablePath: findChromium(), args: CHROMIUM_FLAGS }
}

export function quickLaunchOptions() {
  return { ...launchOptions(), args: [...CHROMIUM_FLAGS, ...QUICK_START] }
}
