import { execFileSync } from 'node:child_process'
import { cpus, totalmem } from 'node:os'
import { tsImport } from 'tsx/esm/api'

/** Each suite, and the file that has it. With no name given, these run. */
const USUAL = {
  download: 'download',
  peers: 'peers',
  commits: 'peers',
  million: 'peers',
  upkeep: 'peers',
  queries: 'queries',
  clone: 'sync',
  offline: 'sync',
  csv: 'memory',
  gigabyte: 'memory',
}
const SUITES = { ...USUAL, pruned: 'sync' }
for (const name of ['stores', 'sync', 'merge', 'tenants', 'scale', 'live', 'upgrades']) SUITES[name] = name

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL)
if (wanted.some((name) => !Object.hasOwn(SUITES, name))) {
  console.error(`Usage: npm run bench -- [${Object.keys(SUITES).join('] [')}]`)
  process.exit(2)
}

const load = (path) => tsImport(path, import.meta.url)
const lab = await (await load('./lab.ts')).startLab()
const report = new (await load('./report.ts')).Report()
try {
  const git = execFileSync('git', ['--version'], { encoding: 'utf8' }).trim()
  const machine = `${cpus().length} cores (${cpus()[0].model}), ${Math.round(totalmem() / 2 ** 30)} GB`
  console.log(`${machine}, Chromium ${lab.profile.context.browser().version()}, ${git}`)
  for (const name of wanted) {
    await (await load(`./suites/${SUITES[name]}.ts`))[name](lab, report)
    await lab.reload()
  }
  report.print()
} finally {
  await lab.close()
}
