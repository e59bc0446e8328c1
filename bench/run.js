import { execFileSync } from 'node:child_process'
import { cpus, totalmem } from 'node:os'
import { tsImport } from 'tsx/esm/api'

const SUITES = ['download', 'stores', 'sync', 'merge', 'tenants', 'scale', 'queries', 'live']

const wanted = process.argv.length > 2 ? process.argv.slice(2) : SUITES
if (wanted.some((name) => !SUITES.includes(name))) {
  console.error(`Usage: npm run bench -- [${SUITES.join('] [')}]`)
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
    await (await load(`./suites/${name}.ts`))[name](lab, report)
    await lab.reload()
  }
  report.print()
} finally {
  await lab.close()
}
