import { Lru } from '../primitives/lru.ts'
import { node } from './builtins.ts'
import { readIfThere } from './ref-files.ts'

const SETTINGS = Object.entries({
  // By default git acknowledges a push that a power cut can still take back.
  'core.fsync': 'objects,reference',
  // The server does the upkeep itself, which spares each push two processes.
  'receive.autogc': 'false',
})

/** This process's environment, less what would point git at another repository. Its own settings override ours. */
export function gitEnvironment(): NodeJS.ProcessEnv {
  const { env } = process
  const kept = Object.entries(env).filter(([name]) => !/^(GIT_(?!EXEC_PATH|CONFIG_)|HTTP_|CONTENT_)/.test(name))
  const given = Array.from({ length: Number(env.GIT_CONFIG_COUNT) || 0 }, (_, i) => [
    env[`GIT_CONFIG_KEY_${i}`],
    env[`GIT_CONFIG_VALUE_${i}`],
  ])
  const settings = [...SETTINGS, ...given]
  const numbered = settings.flatMap(([key, value], i) => [
    [`GIT_CONFIG_KEY_${i}`, key],
    [`GIT_CONFIG_VALUE_${i}`, value],
  ])
  return { ...Object.fromEntries([...kept, ...numbered]), GIT_CONFIG_COUNT: String(settings.length) }
}

/** Runs git in `dir`, and gives what it prints. */
export function runGit(dir: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    node.childProcess.execFile('git', ['-C', dir, ...args], { env: gitEnvironment() }, (error, output) =>
      error ? reject(error) : resolve(output),
    )
  })
}

const SPECIAL = '^(http\\.(receivepack|uploadpack)|.*\\.hiderefs|lsrefs\\..*|include.*|extensions\\..*)$'
const RECHECK_MS = 600_000
const verdicts = new Lru<string, { config: string; at: number; isPlain: Promise<boolean> }>(100_000)

/** Whether no setting of git's limits what is served from this repository, so that `http-backend` may be left out. */
export function hasPlainSettings(repository: string): Promise<boolean> {
  const config = readIfThere(node.path.join(repository, 'config'))
  const known = verdicts.get(repository)
  if (known?.config === config && performance.now() - known.at < RECHECK_MS) return known.isPlain
  // Git ends with 1 if it finds none.
  const isPlain = runGit(repository, '--git-dir=.', 'config', '--get-regexp', SPECIAL).then(
    () => false,
    ({ code }) => code === 1,
  )
  return verdicts.set(repository, { config, at: performance.now(), isPlain }).isPlain
}
