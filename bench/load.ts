// Many devices on one `offshoot serve`, on loopback, through a SIGKILL and a restart. It fails if a row is lost.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { SignJWT } from 'jose'
import { printTable, show } from './report.ts'
import { BUILD, quantile, serve } from './served.ts'

/** Each setting's default and its most. `every` is the seconds between one device's writes. */
const SETTINGS = { devices: [200, 1000], repositories: [50, 1000], seconds: [120, 600], every: [5, 600] }
const DOWN_MS = 2000
const SETTLE_MS = 180_000
const MIGRATIONS = [{ id: '001', sql: 'CREATE TABLE notes (id TEXT PRIMARY KEY, text TEXT)' }]

const options = Object.fromEntries(Object.keys(SETTINGS).map((name) => [name, { type: 'string' }]))
const { values: flags } = parseArgs({ options: { ...options, validate: { type: 'boolean' } } })
const [deviceCount, repositoryCount, seconds, every] = Object.entries(SETTINGS).map(([name, [usual, most]]) => {
  const value = Number(flags[name] ?? usual)
  if (Number.isInteger(value) && value >= 1 && value <= most) return value
  throw new Error(`--${name} must be a whole number from 1 to ${most}.`)
})
if (deviceCount < 2 * repositoryCount) throw new Error('Each repository needs two devices or more.')
if (seconds < every) throw new Error('--seconds must be at least --every, so that each device writes.')

const { open } = await import(pathToFileURL(join(BUILD, 'node.js')).href)
const secret = randomBytes(32).toString('hex')
const server = await serve(['--jwt-secret', secret, ...(flags.validate ? ['--validate'] : [])])
/** When each row was written, by repository. */
const written = Array.from({ length: repositoryCount }, () => new Map())
/** One for each row and each other device of its repository. */
const arrivals = []

async function startDevice(number) {
  const user = number % repositoryCount
  const token = await new SignJWT({ sub: `user${user}` }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret))
  const remote = { url: `${server.url}/user${user}/notes.git`, auth: { token } }
  const db = await open(`device${number}`, { memory: true, migrations: MIGRATIONS, remote })
  const device = { number, db, rows: written[user], seen: new Set(), status: {} }
  db.live('SELECT id FROM notes', [], (rows) => {
    for (const { id } of rows) {
      if (!device.seen.has(id) && !id.startsWith(`${number}-`))
        arrivals.push({ from: device.rows.get(id), to: performance.now() })
      device.seen.add(id)
    }
  })
  await db.sync()
  db.autoSync({ onStatus: (status) => (device.status = status) })
  return device
}

async function write({ number, db, rows }, began) {
  const offset = Math.random() * every
  for (let i = 0; offset + i * every < seconds; i++) {
    await sleep(Math.max(began + (offset + i * every) * 1000 - performance.now(), 0))
    rows.set(`${number}-${i}`, performance.now())
    await db.insert('notes', { id: `${number}-${i}`, text: randomBytes(40).toString('hex') })
  }
}

async function until(what, holds) {
  for (const deadline = performance.now() + SETTLE_MS; !holds(); await sleep(100)) {
    if (performance.now() > deadline) throw new Error(`After ${SETTLE_MS / 1000} s, the devices have not ${what}.`)
  }
}

/** CPU seconds of the server and of the gits that it has waited for, and its own peak of resident megabytes. */
function usage() {
  const [own, system, children, childrenSystem] = readFileSync(`/proc/${server.pid}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ')
    .slice(11, 15)
    .map(Number)
  const peak = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'))[1]) / 1024
  return { cpu: (own + system + children + childrenSystem) / 100, peak }
}

/** Native git is the judge of what the server holds. */
function checkRepository(user, devices) {
  const git = (...args) =>
    execFileSync('git', ['-C', join(server.dir, `user${user}/notes.git`), ...args], {
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    }).trim()
  git('fsck', '--strict', '--no-dangling', '--no-progress')
  const stored = git('grep', '-h', '"id"', 'main', '--', '*/notes/*.jsonl')
    .split('\n')
    .map((line) => JSON.parse(line).id)
  if (stored.sort().join() !== [...written[user].keys()].sort().join()) throw new Error(`user${user} has lost rows.`)
  const head = git('rev-parse', 'main')
  if (devices.some(({ status }) => status.head !== head)) throw new Error(`user${user}'s devices are not at its head.`)
}

const devices = []
try {
  for (let number = 0; number < deviceCount; number++) devices.push(await startDevice(number))
  await until('gone live', () => devices.every(({ status }) => status.live && status.state === 'idle'))

  const [began, atStart, devicesAtStart] = [performance.now(), usage(), process.cpuUsage()]
  const writing = Promise.all(devices.map((device) => write(device, began)))
  await sleep(seconds * 500)
  const [killedAt, atKill] = [performance.now(), usage()]
  await server.kill()
  await sleep(DOWN_MS)
  await server.start()
  await until('gone live again', () => devices.every(({ status }) => status.live))
  const liveAt = performance.now()
  await writing
  const isDone = ({ seen, rows, status }) =>
    seen.size === rows.size && status.state === 'idle' && status.ahead + status.behind === 0
  const oneHead = ({ number, status }) => status.head === devices[number % repositoryCount].status.head
  await until('converged', () => devices.every((device) => isDone(device) && oneHead(device)))
  const [elapsed, atEnd, { user, system }] = [
    (performance.now() - began) / 1000,
    usage(),
    process.cpuUsage(devicesAtStart),
  ]
  for (const [user, rows] of written.entries())
    checkRepository(
      user,
      devices.filter((device) => device.rows === rows),
    )

  const delays = (list) =>
    [0.5, 0.99]
      .map((share) =>
        show(
          quantile(
            list.map(({ from, to }) => to - from),
            share,
          ),
        ),
      )
      .join(' and ')
  const writes = written.reduce((sum, { size }) => sum + size, 0)
  const cpu = atKill.cpu - atStart.cpu + atEnd.cpu
  console.log(
    `${cpus().length} cores (${cpus()[0].model}), ${execFileSync('git', ['--version'], { encoding: 'utf8' }).trim()}`,
  )
  printTable(
    [`${deviceCount} devices on ${repositoryCount} repositories, a write every ${every} s for ${seconds} s`, ''],
    [
      ['Writes, none lost', writes.toLocaleString('en')],
      ['Delay to another device: median and p99', delays(arrivals)],
      ['The same, before the kill', delays(arrivals.filter(({ to }) => to < killedAt))],
      [`From the kill until all are live again, with ${DOWN_MS / 1000} s down`, show((liveAt - killedAt) / 1000, 's')],
      ["The server's CPU, with git's", `${show(cpu / elapsed, 'cores')}; ${show((cpu * 1000) / writes)} a write`],
      ['Such devices that keep one core half busy', show(deviceCount / (cpu / elapsed) / 2, 'devices')],
      ["The server's peak memory, without git's", show(Math.max(atKill.peak, atEnd.peak), 'MB')],
      ["The devices' CPU, on the same machine", show((user + system) / 1e6 / elapsed, 'cores')],
    ],
  )
} finally {
  await Promise.all(devices.map(({ db }) => db.close()))
  await server.dispose()
}
