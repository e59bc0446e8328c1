// Installs the npm packages unless they are current, and with --tests the programs that the tests run.
// --hosts adds the servers that the long tests sync against.
// It runs before anything is installed, so it imports nothing but Node's own modules.
import { execSync, spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { findChromium, findOnPath } from './chromium.js'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

function run(command) {
  console.log(`> ${command}`)
  execSync(command, { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } })
}

function packagesAreCurrent() {
  const read = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {})
  const installed = read('node_modules/.package-lock.json')
  return Object.entries(read('package-lock.json')).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  )
}

async function hasBrowser() {
  if (findChromium()) return true
  const { chromium } = await import('@playwright/test')
  return existsSync(chromium.executablePath())
}

function missingHosts() {
  const has = (program) => findOnPath(program) || existsSync(`/usr/sbin/${program}`)
  return [
    !has('nginx') && 'nginx-light',
    !has('fcgiwrap') && 'fcgiwrap',
    !has('javac') && 'default-jdk-headless',
    !existsSync('/usr/share/java/org.eclipse.jgit.http.server.jar') && 'libjgit-java',
    !existsSync('/usr/share/java/jetty9-servlet.jar') && 'libjetty9-java',
  ]
}

async function installTestPrograms() {
  const browser = await hasBrowser()
  const missing = [
    !findOnPath('git') && 'git',
    !findOnPath('sqlite3') && 'sqlite3',
    !findOnPath('dulwich') && 'python3-dulwich',
    ...(process.argv.includes('--hosts') ? missingHosts() : []),
  ].filter(Boolean)

  if (process.getuid?.() === 0 && findOnPath('apt-get')) {
    if (missing.length === 0 && browser) return
    const install = 'apt-get install -y -qq --no-install-recommends'
    run('apt-get update -qq')
    if (missing.length > 0) run(`${install} ${missing.join(' ')}`)
    // Ubuntu has no such package that runs without snap.
    const debian = spawnSync('grep', ['-qx', 'ID=debian', '/etc/os-release']).status === 0
    if (!browser) run(debian ? `${install} chromium` : 'npx playwright install --with-deps chromium')
    return
  }
  if (!browser) run('npx playwright install chromium')
  if (missing.length > 0) {
    console.error(`The tests need programs that only root can install. On Debian or Ubuntu, run:
  sudo apt-get install ${missing.join(' ')}`)
    process.exit(1)
  }
}

if (!packagesAreCurrent()) run('npm ci --include=dev --ignore-scripts --no-audit --no-fund')
if (process.argv.includes('--tests')) await installTestPrograms()
