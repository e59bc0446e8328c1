// Usage: npm run fuzz -- [--seconds 300] [--seed 1] [parser…]
import { mkdirSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { Worker } from 'node:worker_threads'
import { LARGEST_INPUT } from './mutate.ts'
import { TARGETS } from './targets.ts'

const HEAP_MB = 256
const RESIDENT_MB = 1024
/** Of the processor's time, so that a busy machine makes no finding. */
const SECONDS_AN_INPUT = 5
const FINDINGS = '.cache/fuzz'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '300' }, seed: { type: 'string', default: '1' } },
})
const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6

/** Runs one thread until the deadline, or until an input breaks a cap. Gives the number of inputs. */
async function attempt(name, seed, deadline, report) {
  const progress = new Int32Array(new SharedArrayBuffer(8))
  const current = new Uint8Array(new SharedArrayBuffer(LARGEST_INPUT))
  const load = `import('tsx/esm/api').then((tsx) => tsx.tsImport('./thread.ts', ${JSON.stringify(import.meta.url)}))`
  const thread = new Worker(load, {
    eval: true,
    workerData: { name, seed, progress, current },
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MB, stackSizeMb: 1 },
  })
  let problem: string | undefined
  thread.on('message', report).on('error', (error) => {
    problem = error.message
  })
  for (let seen = 0, since = cpuSeconds(); !problem && Date.now() < deadline; await sleep(100)) {
    if (progress[0] !== seen || seen === 0) [seen, since] = [progress[0], cpuSeconds()]
    if (cpuSeconds() - since > SECONDS_AN_INPUT) problem = `one input took over ${SECONDS_AN_INPUT} s`
    if (process.memoryUsage.rss() > RESIDENT_MB * 2 ** 20) problem = `the process grew past ${RESIDENT_MB} MB`
  }
  await thread.terminate()
  if (progress[0] === 0) throw new Error(`No input was tried: ${problem ?? 'give it more seconds'}.`)
  if (problem) report({ problem, input: current.slice(0, progress[1]) })
  return progress[0]
}

for (const name of positionals.length > 0 ? positionals : Object.keys(TARGETS)) {
  if (!Object.hasOwn(TARGETS, name)) throw new Error(`There is no parser ${name}, only ${Object.keys(TARGETS)}.`)
  let [findings, inputs] = [0, 0]
  const report = ({ input, problem }) => {
    const file = `${FINDINGS}/${name}-${++findings}`
    mkdirSync(FINDINGS, { recursive: true })
    writeFileSync(file, input)
    console.log(`${file}: ${problem}`)
    process.exitCode = 1
  }
  const [deadline, began] = [Date.now() + Number(values.seconds) * 1000, cpuSeconds()]
  for (let seed = Number(values.seed); Date.now() < deadline; seed++)
    inputs += await attempt(name, seed, deadline, report)
  console.log(
    `${name}: ${inputs} inputs, ${Math.round(cpuSeconds() - began)} s of processor time, ${findings} findings`,
  )
}
