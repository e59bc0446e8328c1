import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir, userInfo } from 'node:os'
import { join } from 'node:path'
import { build } from 'vite'
import { root } from '../../../scripts/root.js'
import { freePort, git } from '../git-server.ts'
import { LEAN_GIT } from '../launcher.ts'

/* Other people's servers, each on loopback. Those that serve git serve every repository under the temporary folder. */

const scratch = () => mkdtempSync(join(tmpdir(), 'host-'))

/** Starts a program, waits until it is ready, and gives the function that stops it. */
async function startProgram(command, args, isReady) {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` }
  const child = spawn(command, args, { env, stdio: ['ignore', 'ignore', 'pipe'] })
  let errors = ''
  child.stderr.on('data', (text) => {
    errors += text
  })
  await once(child, 'spawn')
  const exited = once(child, 'exit')
  while (!(await isReady())) {
    if (child.exitCode !== null) throw new Error(`${command} stopped with code ${child.exitCode}: ${errors}`)
    await new Promise((resolve) => setTimeout(resolve, 50))
  }
  return async () => {
    child.kill()
    await exited
  }
}

async function startServer(command, argsFor) {
  const port = await freePort()
  const url = `http://127.0.0.1:${port}`
  const answers = () =>
    fetch(url).then(
      (response) => response.text().then(() => true),
      () => false,
    )
  return { url, close: await startProgram(command, argsFor(port), answers) }
}

const JARS = [
  ...['org.eclipse.jgit', 'org.eclipse.jgit.http.server', 'javaewah', 'servlet-api', 'slf4j-api', 'slf4j-nop'],
  ...['server', 'servlet', 'util', 'util-ajax', 'http', 'io', 'security'].map((name) => `jetty9-${name}`),
]

export function startJGit() {
  const classPath = JARS.map((name) => `/usr/share/java/${name}.jar`).join(':')
  const program = join(import.meta.dirname, 'Serve.java')
  return startServer('java', (port) => ['-XX:TieredStopAtLevel=1', '-cp', classPath, program, tmpdir(), String(port)])
}

/** With its default limits, and `location` as the settings of its one location. */
export function startNginx(location) {
  const dir = scratch()
  const buffers = ['client_body', 'fastcgi', 'proxy', 'scgi', 'uwsgi'].map(
    (name) => `${name}_temp_path ${dir}/${name};`,
  )
  return startServer('nginx', (port) => {
    const http = `access_log off; ${buffers.join(' ')} server { listen 127.0.0.1:${port}; location / { ${location} } }`
    const main = `daemon off; user ${userInfo().username}; pid ${dir}/pid; events {} http { ${http} }`
    writeFileSync(join(dir, 'nginx.conf'), main)
    return ['-e', 'stderr', '-c', join(dir, 'nginx.conf')]
  })
}

/** nginx in front of `git http-backend`. */
export async function startNginxGit() {
  const socket = join(scratch(), 'cgi')
  const stopCgi = await startProgram('fcgiwrap', ['-f', '-s', `unix:${socket}`], () => existsSync(socket))
  const params = Object.entries({
    SCRIPT_FILENAME: join(await git(tmpdir(), '--exec-path'), 'git-http-backend'),
    GIT_PROJECT_ROOT: tmpdir(),
    GIT_HTTP_EXPORT_ALL: '1',
    PATH_INFO: '$uri',
    REMOTE_USER: 'test',
    QUERY_STRING: '$query_string',
    REQUEST_METHOD: '$request_method',
    CONTENT_TYPE: '$content_type',
    CONTENT_LENGTH: '$content_length',
    ...LEAN_GIT,
  }).map(([name, value]) => `fastcgi_param ${name} ${value};`)
  const nginx = await startNginx(`${params.join(' ')} fastcgi_pass unix:${socket};`)
  return { url: nginx.url, close: () => nginx.close().then(stopCgi) }
}

/** Offshoot's proxy on workerd, with no Node compatibility. It may reach `origin`, and nothing beyond loopback. */
export async function startWorkerdProxy(origin) {
  const dir = scratch()
  const entry = join(dir, 'entry.js')
  writeFileSync(
    entry,
    `import { createProxy } from ${JSON.stringify(join(root, 'src/server/index.ts'))}
    export default { fetch: createProxy({ allow: [${JSON.stringify(origin)}] }) }`,
  )
  const lib = { entry, formats: ['es'], fileName: () => 'proxy.js' }
  await build({ configFile: false, logLevel: 'error', build: { lib, outDir: dir, emptyOutDir: false } })
  return startServer(createRequire(import.meta.url)('workerd').default, (port) => {
    const config = `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (
        services = [
          (name = "proxy", worker = (modules = [(name = "proxy.js", esModule = embed "proxy.js")], compatibilityDate = "2025-01-01")),
          (name = "internet", network = (allow = ["127.0.0.1/32"])),
        ],
        sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "proxy")],
      );`
    writeFileSync(join(dir, 'config.capnp'), config)
    return ['serve', join(dir, 'config.capnp')]
  })
}
