import { defineConfig, type LaunchOptions } from '@playwright/test'
import { launchOptions, quickLaunchOptions } from './scripts/chromium.js'

const LONG = '**/*.long.spec.ts'
const SLOW = /@slow/

const project = (name: string, launchOptions: LaunchOptions) => ({
  name,
  testDir: `test/${name}`,
  // A run empties this folder, and CI runs projects side by side.
  outputDir: `test-results/${name}`,
  use: { launchOptions },
})

export default defineConfig({
  testMatch: '**/*.spec.ts',
  projects: [
    { ...project('browser', quickLaunchOptions()), testIgnore: LONG, grepInvert: SLOW },
    { ...project('slow', quickLaunchOptions()), testDir: 'test/browser', grep: SLOW },
    { ...project('long', quickLaunchOptions()), testDir: 'test/browser', testMatch: LONG },
    project('corpus', launchOptions()),
    project('package', launchOptions()),
  ],
  // These only catch a hang. No test asserts speed.
  timeout: 120_000,
  expect: { timeout: 30_000 },
  workers: 2,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
})
