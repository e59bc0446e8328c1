import { execFile } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { transformWithOxc } from 'vite'
import { examplesIn } from '../../scripts/examples.js'
import { root } from '../../scripts/root.js'
import { git } from '../support/git-server.ts'

export async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 })).stdout
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`)
  }
}

/** Copies the working tree, so that what is not committed yet is tested too. */
async function copyOfProject(folder) {
  const files = (await git(root, 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0')
  for (const file of files.filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(folder, file))
  }
  return folder
}

/** Each makes the package in `folder`, and returns what to give to `npm install`. */
export const SOURCES = {
  async tarball(folder) {
    // Packing builds, so it is done in a copy: another test may be packing too.
    const copy = await copyOfProject(join(folder, 'project'))
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'))
    await run(copy, 'npm', 'pack', '--pack-destination', folder)
    rmSync(copy, { recursive: true })
    return join(
      folder,
      readdirSync(folder).find((name) => name.endsWith('.tgz')),
    )
  },
  async 'git URL'(folder) {
    const repository = await copyOfProject(join(folder, 'repository'))
    await git(repository, 'init', '--quiet')
    await git(repository, 'add', '.')
    await git(repository, 'commit', '--quiet', '-m', 'Package')
    return `git+${pathToFileURL(repository)}`
  },
}

export const PAGES = ['main', 'readme', 'inspect']

export const pageFor = (script) =>
  `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script type="module" src="${script}"></script>`

/** The README's first example as JavaScript, with the test's git server for any remote that it names. */
async function readmeExample() {
  const [example] = examplesIn(readFileSync(join(root, 'README.md'), 'utf8'))
  const source = example.code
    .replace(/\bcorsProxy: '[^']*'/g, 'corsProxy: undefined')
    .replace(/'https?:[^']*'/g, "new URLSearchParams(location.search).get('remote')")
  return `${(await transformWithOxc(source, 'readme.ts')).code}\nwindow.finish('ran')\n`
}

/** A new app in `folder`, with the package installed and a script and a page for each of `PAGES`. */
export async function createApp(folder, specifier) {
  const app = join(folder, 'app')
  mkdirSync(app)
  writeFileSync(join(app, 'package.json'), JSON.stringify({ name: 'app', private: true, type: 'module' }))
  cpSync(join(root, 'test/package/app'), app, { recursive: true })
  writeFileSync(join(app, 'readme.js'), await readmeExample())
  for (const page of PAGES) writeFileSync(join(app, `${page}.html`), pageFor(`./${page}.js`))
  await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier)
  return app
}
